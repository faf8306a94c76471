#include "scene/track_editing.h"

#include <algorithm>

#include "base/statistics.h"

namespace cairn {

int add_track(Map& map) {
  map.tracks.emplace_back();
  return count_of(map.tracks) - 1;
}

Observation& add_observation(Map& map, int track, int view, int keypoint) {
  map.views[view].keypoints[keypoint].track = track;
  std::vector<Observation>& observations = map.tracks[track].observations;
  return *observations.insert(std::ranges::upper_bound(observations, view, {}, &Observation::view), {view, keypoint});
}

bool has_view(const Track& track, int view) {
  return std::ranges::binary_search(track.observations, view, {}, &Observation::view);
}

bool can_merge(const Track& a, const Track& b) {
  return a.observations.size() + b.observations.size() <= kMaxJoinedLength &&
         std::ranges::none_of(b.observations, [&](const Observation& seen) { return has_view(a, seen.view); });
}

void merge_tracks(Map& map, int kept, int absorbed) {
  for (const Observation& seen : map.tracks[absorbed].observations)
    add_observation(map, kept, seen.view, seen.keypoint);
  map.tracks[kept].joined = true;
  map.tracks[absorbed] = {};
}

bool link_keypoints(Map& map, const Observation& a, const Observation& b) {
  const int track_a = map.keypoint(a).track;
  const int track_b = map.keypoint(b).track;
  if (track_a == kNone && track_b == kNone) {
    add_observation(map, add_track(map), a.view, a.keypoint);
    return link_keypoints(map, a, b);
  }
  if (track_a == kNone) return link_keypoints(map, b, a);
  if (track_a == track_b) return true;
  if (track_b == kNone) {
    if (!can_merge(map.tracks[track_a], {{b}})) return false;
    add_observation(map, track_a, b.view, b.keypoint);
    return true;
  }
  if (!can_merge(map.tracks[track_a], map.tracks[track_b])) return false;
  const bool keep_b = map.tracks[track_b].triangulated() && !map.tracks[track_a].triangulated();
  merge_tracks(map, keep_b ? track_b : track_a, keep_b ? track_a : track_b);
  return true;
}

int split_track(Map& map, int track, const std::function<bool(const Observation&)>& chosen) {
  const int part = add_track(map);
  map.tracks[part].colour = map.tracks[track].colour;
  std::erase_if(map.tracks[track].observations, [&](const Observation& seen) {
    if (!chosen(seen)) return false;
    add_observation(map, part, seen.view, seen.keypoint);
    return true;
  });
  return part;
}

void forget_position(Track& track) {
  track.piece = kNone;
  track.has_parallax = track.distance_assumed = false;
  for (Observation& seen : track.observations) seen.inlier = false;
}

void dissolve_piece(Map& map, int piece) {
  for (Frame& frame : map.frames) {
    if (frame.piece == piece) frame.piece = kNone;
  }
  for (Track& track : map.tracks) {
    if (track.piece == piece) forget_position(track);
  }
}

void compact_tracks(Map& map) {
  std::erase_if(map.tracks, [](const Track& track) { return track.observations.empty(); });
  for (int track = 0; track < count_of(map.tracks); ++track) {
    for (const Observation& seen : map.tracks[track].observations) map.keypoint(seen).track = track;
  }
}

}  // namespace cairn
