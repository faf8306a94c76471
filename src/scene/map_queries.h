#pragma once

#include <vector>

#include "scene/map.h"
#include "scene/point_cloud.h"
#include "scene/shutter.h"

namespace cairn {

/// The name of the frame's first image.
inline const std::string& name_of_frame(const Map& map, int frame) {
  return map.views[map.frames[frame].views[0]].name;
}

/// One more than the highest piece in use.
int piece_count(const Map& map);

/// The frames posed in a piece, in order.
std::vector<int> frames_of_piece(const Map& map, int piece);
std::vector<int> keyframes_of_piece(const Map& map, int piece);

/// The first camera's poses in a piece's world, with image names.
Trajectory trajectory_of(const Map& map, int piece, int recording = 0);

inline bool is_in_cloud(const Track& track, int piece) { return track.piece == piece && track.has_parallax; }

/// A piece's points of measured distance, in the order of their tracks.
PointCloud cloud_of(const Map& map, int piece);

/// The triangulated tracks that a frame is an inlier of, each once, in rising order.
std::vector<int> tracks_seen_by(const Map& map, int frame);

/// The frame that all of a track's inliers are in, as for a point that only stereo or depth has placed; else kNone.
int only_frame_seeing(const Map& map, const Track& track);

struct Covisible {
  int frame = 0;
  int shared_points = 0;
};
/// The other keyframes that see a frame's points, those that share most first.
std::vector<Covisible> covisible_frames(const Map& map, int frame);

/// Calls `visit(camera, keypoint)` for what a frame sees of any track, through its own keypoints or those it followed.
void for_each_tracked_keypoint(const Map& map, const Frame& frame, const auto& visit) {
  for (const int view : frame.views) {
    for (const Keypoint& keypoint : map.views[view].keypoints) {
      if (keypoint.track != kNone) visit(map.views[view].camera, keypoint);
    }
  }
  if (frame.followed.empty()) return;
  const int camera = map.views[frame.views[map.slot_of(frame.followed_view)]].camera;
  for (const Keypoint& keypoint : followed_keypoints(map, frame)) {
    if (keypoint.track != kNone) visit(camera, keypoint);
  }
}

/// Whether a keypoint is an inlier of a triangulated track.
bool is_inlier(const Map& map, int view, int keypoint);

/// Moves a piece's poses and points into a new world.
void transform_piece(Map& map, int piece, const Sim3& new_from_old);

/// Moves a piece into another's world, and makes it a part of that one.
void absorb_piece(Map& map, int kept, int absorbed, const Sim3& kept_from_absorbed);

/// Renumbers the pieces from 0, the one with most frames first.
void sort_pieces(Map& map);

}  // namespace cairn
