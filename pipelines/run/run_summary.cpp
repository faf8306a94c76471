#include "pipelines/run/run_summary.h"

#include <fmt/format.h>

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

Json summary_json(const RunState& state, bool finished, const std::vector<std::string>& warnings) {
  const Map& map = state.map;
  const Json left_out = finished ? left_out_json(state) : Json::array();
  const std::size_t posed = frames_of_piece(map, 0).size();
  std::vector<std::string> reasons;
  Json doubts = Json::array();
  for (const Doubt& doubt : state.doubts) {
    reasons.push_back(doubt.advice.empty() ? doubt.finding : fmt::format("{}. {}", doubt.finding, doubt.advice));
    Json names = Json::array();
    for (const int frame : doubt.frames) names.push_back(name_of_frame(map, frame));
    doubts.push_back({{"kind", doubt.kind}, {"finding", doubt.finding}, {"advice", doubt.advice}, {"frames", names}});
  }
  if (!finished) reasons.emplace_back("the run was stopped by --until");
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
               {"doubts", doubts},
               {"repairs", state.repairs},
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
  Json summary = summary_json(state, true, warnings);
  summary["verdict"] = "failed";
  summary["reasons"] = {cause};
  return summary;
}

std::string describe_result(const Json& summary, const Json& metrics, const std::filesystem::path& folder) {
  std::string text = fmt::format("verdict: {}\n", summary["verdict"].get<std::string>());
  for (const Json& reason : summary["reasons"]) text += fmt::format("  {}\n", reason.get<std::string>());
  text += fmt::format("posed: {} of {} frames; units: {}\n", summary["frames_posed"].get<int>(),
                      summary["frames"].get<int>(), summary["units"].get<std::string>());
  for (const Json& repair : summary["repairs"]) text += fmt::format("  {}\n", repair.get<std::string>());
  text += describe_placement(summary["placement"]);
  if (!summary["interpolated"].empty())
    text += fmt::format("  {} of them by interpolation\n", summary["interpolated"].size());
  if (!summary["posed_by_imu"].empty())
    text += fmt::format("  {} of them by the IMU alone\n", summary["posed_by_imu"].size());
  const Json& reprojection = metrics["reprojection"];
  text += fmt::format("points: {}", reprojection["points"].get<int>());
  const bool has_errors = reprojection["observations"] > 0 || reprojection["points"] == 0;
  text += has_errors
              ? fmt::format(", with a mean reprojection error of {:.2f} px\n", reprojection["mean_px"].get<double>())
              : "\n";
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
