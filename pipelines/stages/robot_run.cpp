#include "pipelines/stages/robot_run.h"

#include <fmt/format.h>

#include "audit/audit.h"
#include "base/error.h"
#include "base/lists.h"
#include "base/statistics.h"

namespace cairn {

void check_robot_run(const RunOptions& options, const RunState& state) {
  const std::string& estimator = state.settings.estimator;
  const auto is_robot = [](const Recording& recording) { return recording.robot != nullptr; };
  if (std::ranges::none_of(state.recordings, is_robot)) {
    if (estimator == "fastslam")
      throw InputError("the fastslam estimator needs odometry and sightings. Use --estimator ba.");
    return;
  }
  const std::filesystem::path& input = options.inputs[0];
  if (state.recordings.size() > 1)
    throw InputError("A robot's log cannot be joined with other inputs. Run each alone.");
  const AnchorOptions& anchors = options.anchors;
  if (state.settings.dense.enabled || !anchors.poses.empty() || !anchors.positions.empty() ||
      !anchors.distance.empty() || !anchors.control.empty() || !anchors.markers.empty())
    throw InputError(input, "has no images",
                     "Leave out --dense, --poses, --positions, --distance, --control and --markers");
  const bool has_sightings = std::holds_alternative<SightingLog>(state.recordings[0].robot->data);
  const bool has_filter =
      state.input() == Stage::Input::kLandmarks && (estimator == "ekf" || (estimator == "fastslam" && has_sightings));
  if (estimator != "ba" && !has_filter)
    throw InputError(input, fmt::format("is no input for the {} estimator", estimator), "Use --estimator ba");
}

LaserLog laser_log_of(const RunState& state) {
  return usable_scans(std::get<LaserLog>(state.recordings[0].robot->data), state.settings.laser);
}

void show_in_map(RunState& state, std::span<const Rigid3> poses, std::span<const Vec3> points) {
  for (const Rigid3& pose : poses) {
    if (!(pose.translation.norm() < 1e15) || !pose.rotation.coeffs().allFinite())
      throw ReconstructionError("The estimate ran away. Check the log's units.");
  }
  for (std::size_t epoch = 0; epoch < poses.size(); ++epoch) {
    Frame& frame = state.map.frames[state.recordings[0].robot->frame_of_epoch[epoch]];
    frame.piece = 0;
    frame.rig_from_world = poses[epoch].inverse();
  }
  state.map.tracks.clear();
  for (const Vec3& point : points) state.map.tracks.push_back({{}, 0, point, true});
}

void show_laser_track(RunState& state, std::span<const Vec2> walls) {
  std::vector<Rigid3> poses(state.laser.poses.size());
  std::ranges::transform(state.laser.poses, poses.begin(), &Rigid2::spatial);
  std::vector<Vec3> points(walls.size());
  std::ranges::transform(walls, points.begin(), [](const Vec2& wall) { return Vec3(wall.x(), wall.y(), 0); });
  show_in_map(state, poses, points);
}

void add_epoch_doubts(RunState& state, std::span<const EpochDoubt> doubts) {
  for (const auto& [kind, finding, advice, epochs] : doubts) {
    Doubt& doubt = state.doubts.emplace_back(Doubt{kind, finding, advice});
    for (const int epoch : epochs) doubt.frames.push_back(state.recordings[0].robot->frame_of_epoch[epoch]);
    sort_unique(doubt.frames);
    if (!epochs.empty()) doubt.finding += fmt::format(" ({})", describe_frames(state.map, doubt.frames));
  }
}

}  // namespace cairn
