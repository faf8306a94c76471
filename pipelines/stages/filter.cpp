#include "pipelines/stages/filter.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "audit/audit.h"
#include "base/error.h"
#include "base/log.h"
#include "io/calibration/calibration_file.h"
#include "io/trajectories/covariance_file.h"
#include "io/trajectories/pose_json.h"
#include "kalman/filter_start.h"
#include "mapping/colouring.h"
#include "mapping/points.h"
#include "mapping/refinement.h"
#include "pipelines/run/saved_run.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"
#include "store/binary_archive.h"

namespace cairn {
namespace {

/// What a filter cannot do with these options, and the remedy; or nothing.
std::string filter_obstacle(const RunOptions& options, const RunState& state) {
  const AnchorOptions& anchors = options.anchors;
  const Recording& recording = state.recordings[0];
  if (state.recordings.size() > 1) return "follows one recording, and there are several. Run each alone";
  if (is_run_folder(options.inputs[0])) return "needs a recording, and the input is a saved run. Give its recording";
  if (!recording.imu) return "needs an IMU, and the run has none. Give --imu, or --sensors that include it";
  if (state.settings.estimator == "ekf" && !recording.is_metric()) {
    return "needs stereo or depth, and the run has one camera only. Use --estimator msckf";
  }
  if (!std::ranges::all_of(recording.cameras, &RigCamera::is_calibrated)) {
    return "needs the cameras' calibration, and the input has none. Give --calib";
  }
  if (!anchors.poses.empty() || !anchors.positions.empty() || !anchors.distance.empty()) {
    return "keeps the world of its first pose, so it cannot take --poses, --positions or --distance. Leave them out";
  }
  if (!anchors.control.empty()) return "keeps the world of its first pose, so it cannot take --control. Leave that out";
  return {};
}

Json measured_noise_json(const FilterRun& run) {
  constexpr std::array kNames{"pixel", "drift", "slide", "partner", "depth", "gyro", "accel"};
  Json json = Json::object();
  for (const auto& [kind, sigma] : run.noise_sigmas) json[kNames.at(static_cast<int>(kind))] = sigma;
  return json;
}

Json filter_run_json(const Map& map, const FoundStart& found, const FilterRun& run) {
  const auto name = [&](int frame) { return name_of_frame(map, frame); };
  const ImuState& last = run.last_state;
  ImuCalibration calibration = found.sensor.calibration;
  calibration.time_offset_s = last.time_offset_s;
  calibration.rig_from_imu = last.imu_from_rig.inverse();
  return {
      {"first_image", name(found.start.frame)},
      {"frames", run.poses.size()},
      {"starts_at_rest", found.at_rest},
      {"adjusted_stretch", found.adjusted ? Json{name(found.adjusted->first), name(found.adjusted->second)} : Json()},
      {"diverged", !run.divergence.empty()},
      {"tracks_passed", run.tally.passed},
      {"tracks_rejected", run.tally.rejected},
      {"noise", measured_noise_json(run)},
      {"imu", to_json(calibration)},
      {"turn_gain", last.turn_gain},
      {"last_gyro_bias", xyz_json(last.bias.head<3>())},
      {"last_accel_bias", xyz_json(last.bias.tail<3>())}};
}

void add_filter_doubts(const Map& map, const FoundStart& found, const FilterRun& run,
                       std::vector<std::string>& doubts) {
  if (!run.divergence.empty()) {
    doubts.push_back(fmt::format("the filter diverged shortly before {}: {}. Check the calibration and the IMU's noise",
                                 name_of_frame(map, run.next_frame), run.divergence));
  }
  if (!found.adjusted && !map.metric) {
    doubts.emplace_back("no stretch of the motion shows the scale, so lengths rest on the accelerometer alone");
  }
}

/// A fault of the IMU that shows only after it has served is no reason to throw away the poses so far.
std::optional<FoundStart> next_filter_start(const Map& map, int first, const Imu& imu, const Settings& settings) {
  try {
    return find_filter_start(map, first, imu, {settings.mapping, settings.inertial, settings.filter});
  } catch (const InputError& error) {
    if (first == 0) throw;
    log_warning("the filter cannot start again from {}: {}", name_of_frame(map, first), error.what());
    return std::nullopt;
  }
}

void explain_unfiltered_frames(Map& map, const Imu& imu) {
  const ImuSensor sensor(imu, map.frames[0].time_ns);
  for (Frame& frame : map.frames) {
    if (frame.posed() || !frame.left_out_reason.empty()) continue;
    frame.left_out_reason = sensor.signal.covers(sensor.time_s(frame))
                                ? "lies where the filter could not start or go on"
                                : "lies outside the IMU's record";
  }
}

void check_filter(const RunOptions& options, const RunState& state) {
  const std::string obstacle = filter_obstacle(options, state);
  if (obstacle.empty()) return;
  throw InputError(fmt::format("the {} estimator {}, or use --estimator ba.", state.settings.estimator, obstacle));
}

Json filter_recording(RunState& state, Stage::Folder folder) {
  if (!state.anchors.positions.empty())
    log_warning("the images' GPS is not used: a filter keeps its first pose's world");
  Json runs = Json::array();
  const FilteredMap result = filter_map(state.map, *state.recordings[0].imu, state.settings, runs);
  state.thumbnails = colour_points(state.map, state.images);
  write_covariances(folder / kCovarianceFileName, result.covariances);
  state.covariances = result.covariances;
  for (const std::string& doubt : result.doubts) state.doubts.push_back({"filter", doubt, ""});
  const AuditReport audit =
      audit_model({.map = state.map, .options = state.settings.mapping, .from_images_alone = false});
  state.doubts.insert(state.doubts.end(), audit.doubts.begin(), audit.doubts.end());
  return {{"estimator", state.settings.estimator}, {"doubts", result.doubts}, {"runs", runs}};
}

void covariance_fields(auto& file, auto& state) {
  file.list(state.covariances, [&](auto& stamped) { file(stamped.time_ns, stamped.covariance); });
}

void write_filter_results(const RunState& state, Stage::Folder folder) {
  if (!state.covariances.empty()) write_covariances(folder / kCovarianceFileName, state.covariances);
}

}  // namespace

FilteredMap filter_map(Map& map, const Imu& imu, const Settings& settings, Json& runs) {
  const FilterSetup setup{settings.estimator == "ekf" ? FilterKind::kEkf : FilterKind::kMsckf, settings.filter,
                          settings.mapping.depth_sigma_per_m, settings.inertial.max_gap_s};
  FilteredMap result;
  std::vector<Mat6> covariances(map.frames.size());
  for (int first = 0; const std::optional<FoundStart> found = next_filter_start(map, first, imu, settings);) {
    const FilterRun run = run_filter(map, imu_source_of(found->sensor), found->start, setup);
    const int piece = piece_count(map);
    for (const FilteredPose& pose : run.poses) {
      Frame& frame = map.frames[pose.frame];
      frame.piece = piece;
      frame.rig_from_world = pose.world_from_rig.inverse();
      frame.pose_source = pose.saw_corners ? PoseSource::kImages : PoseSource::kImu;
      covariances[pose.frame] = pose.covariance;
    }
    runs.push_back(filter_run_json(map, *found, run));
    add_filter_doubts(map, *found, run, result.doubts);
    first = std::max(run.next_frame, found->start.frame + 1);
  }
  explain_unfiltered_frames(map, imu);
  if (piece_count(map) == 0) {
    throw ReconstructionError(fmt::format(
        "the filter cannot start: the rig does not begin at rest, and no stretch of {} s gives a model whose scale and "
        "IMU mounting show. Raise filter.start_s, or use --estimator ba.",
        settings.filter.start_s));
  }
  sort_pieces(map);
  map.metric = true;
  for (int piece = 0; piece < piece_count(map); ++piece) update_all_tracks(map, piece, settings.mapping);
  for (const int frame : frames_of_piece(map, 0)) {
    result.covariances.push_back({map.frames[frame].time_ns, covariances[frame]});
  }
  return result;
}

const Stage& filter_stage() {
  static const Stage kStage{
      .name = "filter",
      .estimators = Stage::Estimators::kFilters,
      .gives_final_poses = true,
      .settings = {"filter.start_s", "filter.window", "filter.landmarks"},
      .uses_all_settings = true,
      .files = {kCovarianceFileName},
      .results = {kCovarianceFileName},
      .check = check_filter,
      .run = filter_recording,
      .save = covariance_fields,
      .restore = covariance_fields,
      .write_results = write_filter_results,
  };
  return kStage;
}

}  // namespace cairn
