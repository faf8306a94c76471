#include "pipelines/run/place_model.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/log.h"
#include "base/statistics.h"
#include "geometry/placement.h"
#include "scene/map_queries.h"
#include "scene/orientation.h"

namespace cairn {
namespace {

/// Returns whether it could.
bool scale_to_distance(Map& map, const KnownDistance& known) {
  constexpr double kMinShareOfPath = 1e-3;
  const Vec3 centre = map.cam_from_world(known.view_a).centre();
  const double length = (map.cam_from_world(known.view_b).centre() - centre).norm();
  double reach = 0;
  for (const int frame : frames_of_piece(map, 0))
    reach = std::max(reach, (map.frames[frame].rig_from_world.centre() - centre).norm());
  const bool both_posed = map.frame_of(known.view_a).piece == 0 && map.frame_of(known.view_b).piece == 0;
  if (!both_posed || length <= kMinShareOfPath * reach) {
    log_warning("--distance is not used: {} and {} {}. Choose other images.", map.views[known.view_a].name,
                map.views[known.view_b].name,
                both_posed ? "were taken from one spot" : "are not both in the main model");
    return false;
  }
  transform_piece(map, 0, {.scale = known.length_m / length});
  return true;
}

/// People and gimbals keep the horizon level, and more loosely look along it.
void add_level_directions(const Map& map, std::span<const Recording> recordings, PlacementProblem& problem) {
  constexpr double kRollSigmaRad = to_radians(3);
  constexpr double kPitchSigmaRad = to_radians(15);
  const std::vector<int> frames = frames_of_piece(map, 0);
  for (const int index : frames) {
    const Frame& frame = map.frames[index];
    const FrameSource& source = recordings[frame.recording].frames[index - map.recordings[frame.recording].begin];
    const Quat model_from_upright =
        (upright_from_stored(source.images[0].exif_orientation) * frame.rig_from_world.rotation).conjugate();
    problem.level.push_back({model_from_upright * Vec3::UnitX(), kRollSigmaRad, 1.0 / count_of(frames)});
    problem.level.push_back({model_from_upright * Vec3::UnitZ(), kPitchSigmaRad, 1.0 / count_of(frames)});
    problem.roughly_up += model_from_upright * Vec3(0, -1, -0.5);  // Also up for a camera that looks straight down.
  }
}

/// Nothing if the positions say too little.
std::optional<ModelPlacement> move_to_positions(Map& map, const Anchors& anchors, std::span<const Recording> recordings,
                                                bool with_scale) {
  constexpr double kReceiverSigmaM = 5;
  constexpr double kSurveySigmaM = 0.02;
  constexpr double kMaxUncertainty = 0.15;
  const char* what = anchors.positions_from_exif ? "The photos' GPS" : "--positions";
  PlacementProblem problem;
  problem.assumed_sigma_m = anchors.origin ? kReceiverSigmaM : kSurveySigmaM;
  problem.with_scale = with_scale;
  std::vector<int> frames;
  for (const int frame : frames_of_piece(map, 0)) {
    if (const std::optional<Vec3>& position = anchors.positions[frame]) {
      frames.push_back(frame);
      problem.in_model.push_back(map.frames[frame].rig_from_world.centre());
      problem.measured.push_back(*position);
    }
  }
  if (frames.size() < 2) {
    log_warning("{} is not used: it covers fewer than two images of the main model.", what);
    return {};
  }
  add_level_directions(map, recordings, problem);
  const Placement placement = fit_placement(problem);
  if (!(placement.uncertainty < kMaxUncertainty)) {
    log_warning("{} is not used: the places are too close together for their noise, or do not fit the model.{}", what,
                with_scale ? " --distance can give the scale." : "");
    return {};
  }
  transform_piece(map, 0, placement.world_from_model);
  const char* source = anchors.positions_from_exif ? "gps" : "positions";
  ModelPlacement placed{
      source, source, true, anchors.origin, count_of(frames), placement.rmse_m, placement.uncertainty};
  for (const int i : placement.outliers) placed.outliers.push_back(name_of_frame(map, frames[i]));
  return placed;
}

}  // namespace

std::optional<ModelPlacement> place_model(Map& map, const Anchors& anchors, std::span<const Recording> recordings) {
  if (!anchors.poses.empty()) return ModelPlacement{"poses", "poses", anchors.poses_in_metres};
  const bool scaled = anchors.distance && scale_to_distance(map, *anchors.distance);
  std::optional<ModelPlacement> placed;
  if (!anchors.positions.empty()) placed = move_to_positions(map, anchors, recordings, !scaled && !map.metric);
  if (!placed) return scaled ? std::optional(ModelPlacement{"distance", "nothing"}) : std::nullopt;
  if (scaled || map.metric) placed->scale_from = scaled ? "distance" : "sensors";
  return placed;
}

Json to_json(const ModelPlacement& placement) {
  Json json{{"scale_from", placement.scale_from}, {"place_from", placement.place_from}};
  if (const std::optional<GpsFix>& origin = placement.origin) {
    json["east_north_up_origin"] = {{"latitude_deg", origin->latitude_deg},
                                    {"longitude_deg", origin->longitude_deg},
                                    {"altitude_m", origin->altitude_m}};
  }
  if (placement.positions > 0) {
    json.update({{"positions", placement.positions},
                 {"rmse_m", placement.rmse_m},
                 {"uncertainty", placement.uncertainty},
                 {"outliers", placement.outliers}});
  }
  return json;
}

std::string describe_placement(const Json& placement) {
  if (placement.is_null()) return {};
  std::string text = fmt::format("scale from {}, place from {}", placement["scale_from"].get<std::string>(),
                                 placement["place_from"].get<std::string>());
  if (placement.contains("rmse_m")) {
    text += fmt::format(": {:.3g} m RMS from {} positions", placement["rmse_m"].get<double>(),
                        placement["positions"].get<std::size_t>() - placement["outliers"].size());
    if (!placement["outliers"].empty()) text += fmt::format(", without {} outliers", placement["outliers"].size());
  }
  return "  " + text + "\n";
}

}  // namespace cairn
