#include "scene/map_queries.h"

#include <algorithm>
#include <numeric>

#include "base/lists.h"
#include "base/statistics.h"

namespace cairn {
namespace {

/// Tracks lie all over the memory: this fetches one well ahead, and the observations of a nearer one.
void prefetch_tracks_after(const Map& map, const std::vector<Keypoint>& keypoints, int index) {
  constexpr int kAhead = 8;
  if (index + 2 * kAhead >= count_of(keypoints)) return;
  if (const int far = keypoints[index + 2 * kAhead].track; far != kNone) __builtin_prefetch(&map.tracks[far]);
  if (const int near = keypoints[index + kAhead].track; near != kNone) {
    const std::vector<Observation>& observations = map.tracks[near].observations;
    for (std::size_t i = 0; i < observations.size(); i += 64 / sizeof(Observation))
      __builtin_prefetch(&observations[i]);
  }
}

}  // namespace

int piece_count(const Map& map) {
  int highest = kNone;
  for (const Frame& frame : map.frames) highest = std::max(highest, frame.piece);
  return highest + 1;
}

std::vector<int> frames_of_piece(const Map& map, int piece) {
  std::vector<int> frames;
  for (int frame = 0; frame < count_of(map.frames); ++frame) {
    if (map.frames[frame].piece == piece) frames.push_back(frame);
  }
  return frames;
}

std::vector<int> keyframes_of_piece(const Map& map, int piece) {
  std::vector<int> frames = frames_of_piece(map, piece);
  std::erase_if(frames, [&](int frame) { return !map.frames[frame].is_keyframe; });
  return frames;
}

Trajectory trajectory_of(const Map& map, int piece, int recording) {
  Trajectory trajectory;
  for (const Frame& frame : map.frames) {
    if (frame.piece != piece || frame.recording != recording) continue;
    trajectory.poses.push_back({frame.time_ns, frame.rig_from_world.inverse()});
    trajectory.names.push_back(map.views[frame.views.front()].name);
  }
  return trajectory;
}

PointCloud cloud_of(const Map& map, int piece) {
  PointCloud cloud;
  for (const Track& track : map.tracks) {
    if (!is_in_cloud(track, piece)) continue;
    cloud.positions.push_back(track.position);
    cloud.colours.push_back(track.colour);
  }
  return cloud;
}

bool is_inlier(const Map& map, int view, int keypoint) {
  const int track = map.views[view].keypoints[keypoint].track;
  if (track == kNone) return false;
  const std::vector<Observation>& observations = map.tracks[track].observations;
  const auto found = std::ranges::lower_bound(observations, view, {}, &Observation::view);
  return found != observations.end() && found->inlier;
}

std::vector<int> tracks_seen_by(const Map& map, int frame) {
  std::vector<int> tracks;
  for (const int view : map.frames[frame].views) {
    const std::vector<Keypoint>& keypoints = map.views[view].keypoints;
    for (int keypoint = 0; keypoint < count_of(keypoints); ++keypoint) {
      prefetch_tracks_after(map, keypoints, keypoint);
      if (is_inlier(map, view, keypoint)) tracks.push_back(keypoints[keypoint].track);
    }
  }
  sort_unique(tracks);
  return tracks;
}

int only_frame_seeing(const Map& map, const Track& track) {
  int frame = kNone;
  for (const Observation& seen : track.observations) {
    if (!seen.inlier) continue;
    if (frame != kNone && frame != map.views[seen.view].frame) return kNone;
    frame = map.views[seen.view].frame;
  }
  return frame;
}

std::vector<Covisible> covisible_frames(const Map& map, int frame) {
  std::vector<int> shared(map.frames.size());
  std::vector<int> last_track(map.frames.size(), kNone);  // Both views of a stereo frame count once.
  std::vector<Covisible> covisible;
  for (const int track : tracks_seen_by(map, frame)) {
    for (const Observation& seen : map.tracks[track].observations) {
      const int other = map.views[seen.view].frame;
      if (!seen.inlier || other == frame || last_track[other] == track) continue;
      last_track[other] = track;
      if (shared[other]++ == 0) covisible.push_back({other, 0});
    }
  }
  for (Covisible& other : covisible) other.shared_points = shared[other.frame];
  std::ranges::stable_sort(covisible, std::greater(), &Covisible::shared_points);
  return covisible;
}

void transform_piece(Map& map, int piece, const Sim3& new_from_old) {
  for (Frame& frame : map.frames) {
    if (frame.piece == piece) frame.rig_from_world = new_from_old.move(frame.rig_from_world.inverse()).inverse();
  }
  for (Track& track : map.tracks) {
    if (track.piece == piece) track.position = new_from_old * track.position;
  }
}

void absorb_piece(Map& map, int kept, int absorbed, const Sim3& kept_from_absorbed) {
  transform_piece(map, absorbed, kept_from_absorbed);
  for (Frame& frame : map.frames) frame.piece = frame.piece == absorbed ? kept : frame.piece;
  for (Track& track : map.tracks) track.piece = track.piece == absorbed ? kept : track.piece;
}

void sort_pieces(Map& map) {
  std::vector<int> sizes(piece_count(map));
  for (const Frame& frame : map.frames) {
    if (frame.posed()) ++sizes[frame.piece];
  }
  std::vector<int> order(sizes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](int a, int b) { return sizes[a] > sizes[b]; });
  std::vector<int> rank(sizes.size());
  for (int i = 0; i < count_of(order); ++i) rank[order[i]] = i;
  for (Frame& frame : map.frames) {
    if (frame.posed()) frame.piece = rank[frame.piece];
  }
  for (Track& track : map.tracks) {
    if (track.triangulated()) track.piece = rank[track.piece];
  }
}

}  // namespace cairn
