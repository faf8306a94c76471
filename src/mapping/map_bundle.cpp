#include "mapping/map_bundle.h"

#include <algorithm>

#include "base/lists.h"
#include "base/statistics.h"
#include "scene/map_queries.h"

namespace cairn {

BundleProblem empty_bundle(const Map& map, const MapperOptions& options) {
  constexpr double kLossScaleSigmas = 2;
  BundleProblem problem;
  for (const RigCamera& camera : map.cameras) problem.cameras.push_back({camera});
  problem.loss = Loss::cauchy(kLossScaleSigmas);
  problem.inverse_depth_sigma_per_m = options.depth_sigma_per_m;
  return problem;
}

MapBundle::MapBundle(const Map& map, std::span<const int> frames, const MapperOptions& options,
                     const BundleSelection& selection)
    : problem(empty_bundle(map, options)),
      map_(map),
      free_poses_(count_of(frames)),
      pose_of_frame_(map.frames.size(), kNone) {
  std::vector<bool> listed(map.tracks.size());
  for (const int frame : frames) {
    const int pose = pose_of(frame);
    problem.poses[pose].free = kAllFree;
    for (const int view : map.frames[frame].views) {
      for (const Keypoint& keypoint : map.views[view].keypoints) {
        if (keypoint.track == kNone || listed[keypoint.track]) continue;
        listed[keypoint.track] = true;
        if (map.tracks[keypoint.track].piece != map.frames[frame].piece) continue;
        const int only_frame = only_frame_seeing(map, map.tracks[keypoint.track]);
        if (only_frame == kNone) {
          tracks_.push_back(keypoint.track);
        } else {
          carried_.emplace_back(keypoint.track, only_frame);
        }
      }
    }
  }
  if (tracks_.size() > selection.max_tracks) {
    const std::vector<std::size_t> kept = spread_indices(tracks_.size(), selection.max_tracks);
    for (std::size_t i = 0; i < kept.size(); ++i) tracks_[i] = tracks_[kept[i]];
    tracks_.resize(kept.size());
  }
  for (const int track : tracks_) add_track(map.tracks[track], selection);
}

int MapBundle::pose_of(int frame) {
  if (pose_of_frame_[frame] == kNone) {
    pose_of_frame_[frame] = count_of(problem.poses);
    frame_of_pose_.push_back(frame);
    problem.poses.push_back({map_.frames[frame].rig_from_world, kAllFixed});
  }
  return pose_of_frame_[frame];
}

void MapBundle::add_track(const Track& track, const BundleSelection& selection) {
  const int max_fixed_views = selection.max_fixed_views;
  const auto is_fixed = [&](const Observation& seen) {
    const int pose = pose_of_frame_[map_.views[seen.view].frame];
    return seen.inlier && (pose == kNone || pose >= free_poses_);
  };
  const int fixed_views = static_cast<int>(std::ranges::count_if(track.observations, is_fixed));
  const int first = count_of(problem.observations);
  int credit = fixed_views - 1;  // Spreads the kept ones evenly, from the first on.
  for (const Observation& seen : track.observations) {
    if (!seen.inlier) continue;
    if (fixed_views > max_fixed_views && is_fixed(seen)) {
      if ((credit += max_fixed_views) < fixed_views) continue;
      credit -= fixed_views;
    }
    const View& view = map_.views[seen.view];
    const Keypoint& keypoint = view.keypoints[seen.keypoint];
    const auto sigma_px = static_cast<float>(keypoint.sigma_px * map_.noise_scale);
    problem.observations.push_back({pose_of(view.frame), view.camera, keypoint.pixel, sigma_px, keypoint.depth_m});
    if (selection.with_velocities) problem.velocities.push_back(velocity_of(view, seen.keypoint));
  }
  BundlePoint point{track.position, count_of(problem.observations) - first};
  if (track.distance_assumed && point.observation_count > 0) {
    point.expected_distance =
        (track.position - problem.poses[problem.observations[first].pose].rig_from_world.centre()).norm();
  }
  problem.points.push_back(point);
}

void MapBundle::fix_gauge() {
  const int fixed_poses = count_of(problem.poses) - free_poses_;
  if (problem.poses.empty() || fixed_poses >= (map_.metric ? 1 : 2)) return;
  BundlePose& anchor = problem.poses[fixed_poses > 0 ? free_poses_ : 0];
  anchor.free = kAllFixed;
  if (map_.metric) return;
  // The farthest pose may not move along the axis on which its distance from the anchor shows most.
  const auto offset = [&](const BundlePose& pose) { return pose.rig_from_world * anchor.rig_from_world.centre(); };
  BundlePose& farthest =
      *std::ranges::max_element(problem.poses, {}, [&](const BundlePose& pose) { return offset(pose).norm(); });
  int axis = 0;
  offset(farthest).cwiseAbs().maxCoeff(&axis);
  farthest.free &= ~(1U << (3 + axis));
}

void MapBundle::store(Map& map) const {
  for (const auto& [track, frame] : carried_) {
    if (pose_of_frame_[frame] == kNone) continue;
    Vec3& position = map.tracks[track].position;
    position =
        problem.poses[pose_of_frame_[frame]].rig_from_world.inverse() * (map.frames[frame].rig_from_world * position);
  }
  for (std::size_t pose = 0; pose < frame_of_pose_.size(); ++pose) {
    map.frames[frame_of_pose_[pose]].rig_from_world = problem.poses[pose].rig_from_world;
  }
  for (std::size_t point = 0; point < tracks_.size(); ++point) {
    map.tracks[tracks_[point]].position = problem.points[point].position;
  }
  std::vector<RigCamera> cameras(problem.cameras.size());
  std::ranges::transform(problem.cameras, cameras.begin(), &BundleCamera::camera);
  if (!problem.velocities.empty()) set_readouts(map, cameras);
  map.cameras = std::move(cameras);
}

}  // namespace cairn
