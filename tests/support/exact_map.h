#pragma once

#include "geometry/alignment.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"
#include "simulate/simulation.h"

namespace cairn {

/// A mono map without poses, in which every frame is a keyframe and tracks come from the scene itself, not from images.
/// A track lasts at most `track_frames`, so that a return to a place makes new ones.
inline Map exact_tracks_of(const Simulation& scene, double noise_px, int track_frames, int new_per_frame = 40) {
  Map map;
  map.cameras = {scene.cameras()[0]};
  map.recordings = {{0, scene.frame_count(), true}};
  for (int frame = 0; frame < scene.frame_count(); ++frame) {
    map.frames.push_back({});
    map.frames[frame].time_ns = scene.trajectory().poses[frame].time_ns;
    map.frames[frame].views = {frame};
    map.frames[frame].is_keyframe = true;
    map.views.push_back({std::to_string(frame), frame, 0, {}, {}});
  }
  Random random(7);
  const Camera& camera = map.cameras[0].intrinsics;
  for (int start = 0; start < scene.frame_count() * new_per_frame; ++start) {
    const int middle = start / new_per_frame;
    const auto hit = scene.hit(middle, 0, {random.uniform(0, camera.width - 1), random.uniform(0, camera.height - 1)});
    if (!hit) continue;
    const int track = add_track(map);
    for (int frame = std::max(0, middle - track_frames / 2);
         frame < std::min(scene.frame_count(), middle + track_frames / 2 + 1); ++frame) {
      const std::optional<Vec2> pixel = scene.observe(frame, 0, hit->point);
      if (!pixel) continue;
      std::vector<Keypoint>& keypoints = map.views[frame].keypoints;
      keypoints.push_back({(*pixel + Vec2{random.normal(noise_px), random.normal(noise_px)}).cast<float>(), 0.7F});
      add_observation(map, track, frame, static_cast<int>(keypoints.size()) - 1);
    }
  }
  return map;
}

/// The RMS position error of the main piece, after the best similarity.
inline double position_error_m(const Map& map, const Simulation& scene) {
  std::vector<Vec3> estimated;
  std::vector<Vec3> truth;
  for (const int frame : frames_of_piece(map, 0)) {
    estimated.push_back(map.frames[frame].rig_from_world.centre());
    truth.push_back(scene.world_from_cam(frame).translation);
  }
  const Sim3 fit = fit_similarity(estimated, truth, true);
  double sum = 0;
  for (std::size_t i = 0; i < truth.size(); ++i) sum += (fit * estimated[i] - truth[i]).squaredNorm();
  return std::sqrt(sum / static_cast<double>(truth.size()));
}

}  // namespace cairn
