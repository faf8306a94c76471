#include "mapping/fusion.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/point_search.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// Whether nearly all of a track's observations in a piece agree with a position.
bool accepts_position(const Map& map, const Track& track, int piece, const Vec3& position, double gate_sigmas) {
  int posed = 0;
  int agreeing = 0;
  for (const Observation& seen : track.observations) {
    if (!maps_in(map, seen.view, piece)) continue;
    ++posed;
    if (error_sigmas(map, seen, position) < gate_sigmas) ++agreeing;
  }
  return 5 * agreeing >= 4 * posed;
}

bool join(Map& map, int track, const Observation& seen, double gate_sigmas) {
  const int piece = map.tracks[track].piece;
  const int rival = map.keypoint(seen).track;
  if (piece == kNone || has_view(map.tracks[track], seen.view)) return false;
  if (rival == kNone) {
    add_observation(map, track, seen.view, seen.keypoint);
    return true;
  }
  Track& own = map.tracks[track];
  const Track& other = map.tracks[rival];
  if ((other.triangulated() && other.piece != piece) || !can_merge(own, other)) return false;
  if (!accepts_position(map, other, piece, own.position, gate_sigmas)) {
    if (!other.has_parallax || !accepts_position(map, own, piece, other.position, gate_sigmas)) return false;
    own.position = other.position;
  }
  merge_tracks(map, track, rival);
  return true;
}

/// A keyframe that the view is not linked to finds a few look-alike keypoints by chance. Finds count only if some
/// keyframe that sees them has enough points in common with the view, old and new together.
void drop_chance_finds(const Map& map, int frame, const std::vector<int>& tracks, std::vector<int>& found) {
  constexpr int kMinInCommon = 15;
  std::vector<int> in_common(map.frames.size());
  for (const Covisible& other : covisible_frames(map, frame)) in_common[other.frame] = other.shared_points;
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    if (found[i] == kNone) continue;
    for (const Observation& seen : map.tracks[tracks[i]].observations) {
      if (seen.inlier && map.leads(seen.view)) ++in_common[map.views[seen.view].frame];
    }
  }
  const auto is_linked = [&](const Observation& seen) { return in_common[map.views[seen.view].frame] >= kMinInCommon; };
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    if (found[i] != kNone && std::ranges::none_of(map.tracks[tracks[i]].observations, is_linked)) found[i] = kNone;
  }
}

int fuse_points_into_view(Map& map, int view, std::span<const int> neighbours, const MapperOptions& options,
                          double reach) {
  const int frame = map.views[view].frame;
  const int piece = map.frames[frame].piece;
  const double gate_sigmas = reach * outlier_gate_sigmas(map, options);
  std::vector<int> tracks = measured_tracks_of(map, neighbours);
  std::erase_if(tracks, [&](int track) {
    return map.tracks[track].piece != piece || map.tracks[track].observations.size() >= kMaxJoinedLength ||
           has_view(map.tracks[track], view);
  });
  const PointSearch search(map, map.views[view], gate_sigmas);
  const Rigid3 cam_from_world = map.cam_from_world(view);
  std::vector<int> found = parallel_map(
      tracks.size(), [&](std::size_t i) { return search.find(map.tracks[tracks[i]], cam_from_world); }, 512);
  drop_chance_finds(map, frame, tracks, found);
  std::vector<int> joined;
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    if (found[i] != kNone && join(map, tracks[i], {view, found[i]}, gate_sigmas)) joined.push_back(tracks[i]);
  }
  MapperOptions widened = options;
  widened.max_error_sigmas *= reach;
  update_tracks(map, joined, piece, 0, widened);
  return count_of(joined);
}

}  // namespace

int fuse_points_into(Map& map, int frame, std::span<const int> neighbours, const MapperOptions& options, double reach) {
  int joins = 0;
  for (const int view : map.frames[frame].views) {
    if (map.leads(view)) joins += fuse_points_into_view(map, view, neighbours, options, reach);
  }
  return joins;
}

std::vector<int> neighbours_to_fuse(const Map& map, int frame) {
  constexpr int kCovisible = 8;
  constexpr int kByPose = 8;
  constexpr double kMaxPoseGap = 0.8;  // Radians of turn plus baseline over distance.
  const std::vector<Covisible> covisible = covisible_frames(map, frame);
  std::vector<int> neighbours;
  std::vector<bool> well_linked(map.frames.size());
  for (int i = 0; i < count_of(covisible); ++i) {
    if (i % (1 + count_of(covisible) / kCovisible) == 0) neighbours.push_back(covisible[i].frame);
    well_linked[covisible[i].frame] = 2 * covisible[i].shared_points > covisible[0].shared_points;
  }
  const Rigid3 own = map.frames[frame].rig_from_world.inverse();
  const double distance = typical_distance(map, frame);
  std::vector<std::pair<double, int>> by_pose;
  for (const int other : keyframes_of_piece(map, map.frames[frame].piece)) {
    if (other == frame || well_linked[other]) continue;
    const Rigid3 other_from_own = map.frames[other].rig_from_world * own;
    const double gap = other_from_own.translation.norm() / distance +
                       angle_between(other_from_own.rotation * Vec3::UnitZ(), Vec3::UnitZ());
    if (gap < kMaxPoseGap) by_pose.emplace_back(gap, other);
  }
  std::ranges::sort(by_pose);
  for (int i = 0; i < std::min(kByPose, count_of(by_pose)); ++i) neighbours.push_back(by_pose[i].second);
  return neighbours;
}

int fuse_piece(Map& map, int piece, const MapperOptions& options) {
  const std::vector<int> frames = keyframes_of_piece(map, piece);
  const auto neighbours =
      parallel_map(frames.size(), [&](std::size_t i) { return neighbours_to_fuse(map, frames[i]); });
  int joins = 0;
  for (std::size_t i = 0; i < frames.size(); ++i) joins += fuse_points_into(map, frames[i], neighbours[i], options);
  return joins;
}

}  // namespace cairn
