#include "pipelines/run/run_summary.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "base/statistics.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "pipelines/run/run_folder.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

std::string why_left_out(const Map& map, int index) {
  const Frame& frame = map.frames[index];
  if (frame.posed()) return fmt::format("is in model {}, which could not be joined to the main one", frame.piece);
  if (!frame.left_out_reason.empty()) return frame.left_out_reason;
  if (frame.is_keyframe && map.views[frame.views[0]].keypoints.empty())
    return "has no features: it is blank or out of focus";
  if (frame.is_keyframe && tracks_through(map, index).empty()) return "matches no other image";
  if (piece_count(map) == 0) return "there is no model";
  const std::size_t seen = point_matches(map, index, 0).size();
  return seen == 0 ? "sees none of the model's points"
                   : fmt::format("sees {} of the model's points, too few of which agree on a pose", seen);
}

Json left_out_json(const RunState& state) {
  Json list = Json::array();
  for (const Recording& recording : state.recordings) {
    for (const LeftOut& skipped : recording.skipped)
      list.push_back({{"name", skipped.name}, {"reason", skipped.reason}});
  }
  for (int frame = 0; frame < count_of(state.map.frames); ++frame) {
    if (state.map.frames[frame].piece == 0) continue;
    list.push_back({{"name", name_of_frame(state.map, frame)}, {"reason", why_left_out(state.map, frame)}});
  }
  return list;
}

Json main_frames_where(const Map& map, const auto& holds) {
  Json names = Json::array();
  for (const int frame : frames_of_piece(map, 0)) {
    if (holds(map.frames[frame])) names.push_back(name_of_frame(map, frame));
  }
  return names;
}

/// How far the main model's viewing directions get from the first one.
double widest_turn_rad(const Map& map) {
  const std::vector<int> frames = keyframes_of_piece(map, 0);
  const auto axis = [&](int frame) { return map.frames[frame].rig_from_world.rotation.conjugate() * Vec3::UnitZ(); };
  double widest = 0;
  for (const int frame : frames) widest = std::max(widest, angle_between(axis(frame), axis(frames[0])));
  return widest;
}

/// What speaks against trusting the main model.
std::vector<std::string> doubts_about(const Map& map, const Json& reprojection) {
  constexpr double kMaxMedianErrorShare = 0.003;  // Of the image's longer side.
  constexpr double kMinInlierShare = 0.6;
  constexpr std::size_t kMinPoints = 100;
  constexpr double kMinTurnRad = to_radians(5);
  std::vector<std::string> doubts;
  int observed = 0;
  int inliers = 0;
  for (const Track& track : map.tracks) {
    for (const Observation& seen : track.observations) {
      observed += track.observations.size() > 2 && maps_in(map, seen.view, 0) ? 1 : 0;
      inliers += track.observations.size() > 2 && track.piece == 0 && seen.inlier ? 1 : 0;
    }
  }
  const Camera& camera = map.intrinsics(0);
  const double median_px = reprojection["median_px"];
  if (median_px > kMaxMedianErrorShare * std::max(camera.width, camera.height) ||
      inliers < kMinInlierShare * observed) {
    doubts.emplace_back("the images fit the model badly: check the calibration, and that the scene holds still");
  }
  if (reprojection["points"] < kMinPoints) doubts.emplace_back("the model has very few points");
  if (map.cameras[map.views[0].camera].source == CalibrationSource::kGuessed && widest_turn_rad(map) < kMinTurnRad) {
    doubts.emplace_back(
        "the camera hardly turns, so its focal length is uncertain and the model may be stretched: give --calib");
  }
  const Json assumed = main_frames_where(map, [](const Frame& frame) { return frame.scale_assumed; });
  if (!assumed.empty()) {
    doubts.push_back(fmt::format("the scale may jump near {}, where no point of known distance was in view",
                                 assumed[0].get<std::string>()));
  }
  return doubts;
}

std::string figure(const Json& value, const char* unit) {
  return value.is_number() ? fmt::format("{:.4g} {}", value.get<double>(), unit) : "-";
}

}  // namespace

Json reprojection_json(const Map& map, int piece) {
  std::vector<double> errors_px;
  std::size_t points = 0;
  for (const Track& track : map.tracks) {
    if (track.piece != piece || !track.has_parallax) continue;
    ++points;
    for (const Observation& seen : track.observations) {
      if (seen.inlier) errors_px.push_back(error_sigmas(map, seen, track.position) * map.keypoint(seen).sigma_px);
    }
  }
  const double count = std::max(1, count_of(errors_px));
  return {
      {"points", points},
      {"observations", errors_px.size()},
      {"mean_track_length", count_of(errors_px) / std::max(1.0, static_cast<double>(points))},
      {"mean_px", std::accumulate(errors_px.begin(), errors_px.end(), 0.0) / count},
      {"median_px", median(errors_px)},
      {"rmse_px", std::sqrt(std::inner_product(errors_px.begin(), errors_px.end(), errors_px.begin(), 0.0) / count)}};
}

Json summary_json(const RunState& state, bool finished, const Json& reprojection,
                  const std::vector<std::string>& warnings) {
  const Map& map = state.map;
  const Json left_out = finished ? left_out_json(state) : Json::array();
  const std::size_t posed = frames_of_piece(map, 0).size();
  std::vector<std::string> reasons =
      finished ? doubts_about(map, reprojection) : std::vector<std::string>{"the run was stopped by --until"};
  for (const Doubt& doubt : state.doubts) reasons.push_back(doubt.finding);
  const bool doubtful = !reasons.empty() || posed < left_out.size();
  if (!left_out.empty())
    reasons.push_back(
        fmt::format("{} of {} frames are not in the main model", left_out.size(), posed + left_out.size()));
  Json models = Json::array();
  for (int piece = 0; piece < piece_count(map); ++piece) {
    const auto is_point = [&](const Track& track) { return track.piece == piece && track.has_parallax; };
    models.push_back(
        {{"frames", frames_of_piece(map, piece).size()}, {"points", std::ranges::count_if(map.tracks, is_point)}});
  }
  std::size_t frames = map.frames.size();
  for (const Recording& recording : state.recordings) frames += recording.skipped.size();
  const auto posed_by = [&](PoseSource source) {
    return main_frames_where(map, [=](const Frame& frame) { return frame.pose_source == source; });
  };
  Json summary{{"format_version", kRunFormatVersion},
               {"verdict", !finished          ? "unfinished"
                           : doubtful         ? "poor"
                           : left_out.empty() ? "good"
                                              : "partial"},
               {"reasons", reasons},
               {"units", map.metric ? "metres" : "arbitrary"},
               {"placement", Json()},
               {"inertial", Json()},
               {"frames", frames},
               {"frames_posed", posed},
               {"models", models},
               {"left_out", left_out},
               {"interpolated", posed_by(PoseSource::kInterpolated)},
               {"posed_by_imu", posed_by(PoseSource::kImu)},
               {"warnings", warnings}};
  for (const Stage* stage : all_stages()) {
    if (stage->summarise != nullptr) stage->summarise(state, summary);
  }
  return summary;
}

Json failure_json(const RunState& state, const std::string& cause, const std::vector<std::string>& warnings) {
  Json summary = summary_json(state, true, reprojection_json(state.map, 0), warnings);
  summary["verdict"] = "failed";
  summary["reasons"] = {cause};
  return summary;
}

std::string describe_result(const Json& summary, const Json& metrics, const std::filesystem::path& folder) {
  std::string text = fmt::format("verdict: {}\n", summary["verdict"].get<std::string>());
  for (const Json& reason : summary["reasons"]) text += fmt::format("  {}\n", reason.get<std::string>());
  text += fmt::format("posed: {} of {} frames; units: {}\n", summary["frames_posed"].get<int>(),
                      summary["frames"].get<int>(), summary["units"].get<std::string>());
  text += describe_placement(summary["placement"]);
  if (!summary["interpolated"].empty())
    text += fmt::format("  {} of them by interpolation\n", summary["interpolated"].size());
  if (!summary["posed_by_imu"].empty())
    text += fmt::format("  {} of them by the IMU alone\n", summary["posed_by_imu"].size());
  const Json& reprojection = metrics["reprojection"];
  text += fmt::format("points: {}, with a mean reprojection error of {:.2f} px\n", reprojection["points"].get<int>(),
                      reprojection["mean_px"].get<double>());
  if (metrics.contains("final")) {
    for (const auto& [key, title] : {std::pair{"ate", "ATE"}, {"rpe", "RPE"}}) {
      const auto rmse = [&, name = key](const char* part) {
        return json_at(metrics, fmt::format("/final/{}/{}/rmse", name, part));
      };
      text += fmt::format("{}: {}, {} (RMSE)\n", title, figure(rmse("translation"), "m"),
                          figure(rmse("rotation_deg"), "deg"));
    }
  }
  return text + fmt::format("files: {}\n", folder.string());
}

}  // namespace cairn
