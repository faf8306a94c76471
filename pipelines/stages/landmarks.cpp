#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "io/trajectories/covariance_file.h"
#include "pipelines/stages/robot_run.h"
#include "pipelines/stages/stages.h"
#include "planar/landmarks/landmark_result.h"

namespace cairn {
namespace {

constexpr const char* kLandmarksName = "landmarks.csv";

std::string landmarks_text(std::span<const MappedLandmark> landmarks) {
  std::string text = "id,x,y,z,sightings,xx,xy,xz,yy,yz,zz\n";
  for (const auto& [id, position, covariance, sightings] : landmarks) {
    text += fmt::format("{},{:.6f},{:.6f},{:.6f},{}", id, position.x(), position.y(), position.z(), sightings);
    for (int row = 0; row < 3; ++row) {
      for (int column = row; column < 3; ++column) text += fmt::format(",{:.9g}", covariance(row, column));
    }
    text += '\n';
  }
  return text;
}

Json named_figures(const std::vector<std::pair<std::string, double>>& figures) {
  Json json = Json::object();
  for (const auto& [name, value] : figures) json[name] = value;
  return json;
}

Json estimate_landmarks(RunState& state, Stage::Folder folder) {
  const RobotLog& log = *state.recordings[0].robot;
  const Settings& settings = state.settings;
  const auto* sightings = std::get_if<SightingLog>(&log.data);
  const LandmarkResult result =
      sightings != nullptr ? map_landmarks(*sightings, settings.estimator, settings.landmarks, settings.mapping.seed)
                           : map_landmarks(std::get<VelocityLog>(log.data), settings.estimator, settings.landmarks);
  std::vector<Vec3> points(result.landmarks.size());
  std::ranges::transform(result.landmarks, points.begin(), &MappedLandmark::position);
  show_in_map(state, result.poses, points);
  for (std::size_t epoch = 0; epoch < result.poses.size(); ++epoch)
    state.covariances.push_back({state.map.frames[log.frame_of_epoch[epoch]].time_ns, result.covariances[epoch]});
  write_file(folder.parent_path().parent_path() / kLandmarksName, landmarks_text(result.landmarks));
  add_epoch_doubts(state, result.doubts);
  return {{"estimator", settings.estimator},      {"landmarks", result.landmarks.size()},
          {"sightings", result.sightings},        {"unused_sightings", result.unused_sightings},
          {"noise", named_figures(result.noise)}, {"audit", named_figures(result.audit)}};
}

}  // namespace

const Stage& landmarks_stage() {
  static const Stage kStage{
      .name = "landmarks",
      .input = Stage::Input::kLandmarks,
      .gives_final_poses = true,
      .settings = {"estimator", "landmarks.range_sigma_m", "landmarks.bearing_sigma_deg", "landmarks.travel_sigma_m",
                   "landmarks.turn_sigma_deg", "landmarks.pixel_sigma", "landmarks.speed_sigma_mps",
                   "landmarks.turn_rate_sigma_dps", "landmarks.particles"},
      .results = {kLandmarksName, kCovarianceFileName},  // The filter stage's hooks keep and write the latter.
      .run = estimate_landmarks,
  };
  return kStage;
}

}  // namespace cairn
