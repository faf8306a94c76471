#include "mapping/known_poses.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

void impose_known_pose(Frame& frame, const Rigid3& rig_from_world) {
  frame.piece = 0;
  frame.rig_from_world = rig_from_world;
  frame.pose_source = PoseSource::kImages;
}

/// Under a guessed focal length, true matches miss each other by many pixels. So the gates start wide and close in.
void calibrate_on_known_poses(Map& map, const MapperOptions& options) {
  const double noise_scale = map.noise_scale;
  for (const double widening : {64, 16, 4}) {
    MapperOptions wide = options;
    wide.max_error_sigmas *= widening;
    map.noise_scale = noise_scale * std::sqrt(widening);
    for (Track& track : map.tracks) forget_position(track);
    update_all_tracks(map, 0, wide);
    adjust_structure(map, Effort::kQuick, wide);
  }
  map.noise_scale = noise_scale;
}

}  // namespace

void triangulate_from_poses(Map& map, KnownPoses poses, const MapperOptions& options) {
  for (int index = 0; index < count_of(map.frames); ++index) {
    Frame& frame = map.frames[index];
    if (const auto& pose = poses[index]; pose && !frame.unreadable) impose_known_pose(frame, *pose);
    frame.is_keyframe = frame.is_keyframe && frame.posed();
  }
  if (!std::ranges::all_of(map.cameras, &RigCamera::is_calibrated)) calibrate_on_known_poses(map, options);
  update_all_tracks(map, 0, options);
  adjust_structure(map, Effort::kQuick, options);
  const int points = count_of(cloud_of(map, 0).positions);
  if (points >= options.min_inliers) return;
  throw ReconstructionError(fmt::format(
      "Only {} points agree with the given poses of {} keyframes. Check that the camera moves, and that the poses are "
      "those of the camera in the world, with x right, y down and z forward.",
      points, keyframes_of_piece(map, 0).size()));
}

SolverSummary adjust_structure(Map& map, Effort effort, const MapperOptions& options) {
  MapBundle bundle(map, keyframes_of_piece(map, 0), options);
  for (BundlePose& pose : bundle.problem.poses) pose.free = kAllFixed;
  // Held poses cannot make up for a wrong principal point, so it is estimated from the start.
  free_observable_intrinsics(bundle.problem, std::vector<bool>(map.cameras.size(), true), true);
  SolverSummary summary = solve_bundle(bundle.problem, solver_options_for(effort));
  bundle.store(map);
  measure_noise(map);
  update_all_tracks(map, 0, options);
  return summary;
}

void complete_known_poses(Map& map, KnownPoses poses, const MapperOptions& options) {
  parallel_for(map.frames.size(), [&](int index) {
    Frame& frame = map.frames[index];
    if (frame.unreadable) return;
    if (const auto& pose = poses[index]) return impose_known_pose(frame, *pose);
    if (frame.posed() && frame.pose_source == PoseSource::kImages) return;
    const std::optional<FoundPose> found = find_pose(map, point_matches(map, index, 0), std::nullopt, options);
    if (found) impose_known_pose(frame, found->rig_from_world);
  });
}

}  // namespace cairn
