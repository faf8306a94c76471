#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/log.h"
#include "pipelines/stages/robot_run.h"
#include "pipelines/stages/stages.h"
#include "planar/laser/joint_refinement.h"
#include "planar/laser/scan_odometry.h"
#include "store/binary_archive.h"

namespace cairn {
namespace {

void check_laser(const RunOptions& options, const RunState& state) {
  const LaserLog log = laser_log_of(state);
  const auto has_return = [](const LaserScan& scan) { return std::ranges::any_of(scan.ranges_m, std::identity()); };
  if (std::ranges::none_of(log.scans, has_return))
    throw InputError(options.inputs[0], "has no range within laser.max_range_m", "Give ranges in metres, or raise it");
  if (!looks_mirrored(log)) return;
  throw InputError(options.inputs[0],
                   "has scans that turn against the odometry, as from a mirrored or upside-down laser",
                   state.settings.laser.mirrored ? "Leave out laser.mirrored" : "Add --set laser.mirrored=true");
}

Json match_scans(RunState& state, Stage::Folder /*folder*/) {
  const LaserLog log = laser_log_of(state);
  LaserTrack& track = state.laser = follow_scans(log, state.settings.laser);
  calibrate_laser(log, track);
  refine_keys(log, track, std::array{0.08F, 0.05F}, false);
  show_laser_track(state);
  std::size_t missing = 0;
  for (const LaserScan& scan : log.scans) missing += std::ranges::count(scan.ranges_m, 0.0F);
  return {{"key_scans", track.keys.size()},
          {"scans_with_odometry",
           std::ranges::count_if(log.scans, [](const LaserScan& scan) { return scan.odometry.has_value(); })},
          {"missing_returns", missing},
          {"sweep_share", track.sweep_share},
          {"odometry_scale", track.odometry_scale}};
}

void laser_fields(auto& file, auto& state) {
  file.list(state.laser.poses, [&](auto& pose) { file(pose.translation, pose.angle_rad); });
  file(state.laser.keys, state.laser.sweep_share, state.laser.odometry_scale);
}

}  // namespace

const Stage& scans_stage() {
  static const Stage kStage{
      .name = "scans",
      .input = Stage::Input::kLaser,
      .settings = {"laser.max_range_m", "laser.mirrored", "laser.odometry"},
      .check = check_laser,
      .run = match_scans,
      .save = laser_fields,
      .restore = laser_fields,
  };
  return kStage;
}

}  // namespace cairn
