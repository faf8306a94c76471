#pragma once

#include <functional>

#include "scene/map.h"

// Every change of a track's observations goes through here, which keeps Keypoint::track in step.
namespace cairn {

int add_track(Map& map);
Observation& add_observation(Map& map, int track, int view, int keypoint);

bool has_view(const Track& track, int view);
/// A point costs the square of its track's length, and a place that is visited again and again gains little from ever
/// longer ones: tracks are joined up to this length only.
constexpr std::size_t kMaxJoinedLength = 80;

/// Whether they share no view and are not too long together.
bool can_merge(const Track& a, const Track& b);

/// Moves the observations of `absorbed` to `kept`, as outliers, and empties it. See can_merge.
void merge_tracks(Map& map, int kept, int absorbed);

/// Puts two keypoints in one track, unless their tracks cannot merge. Returns whether they now share
/// one.
bool link_keypoints(Map& map, const Observation& a, const Observation& b);

/// Moves the chosen observations to a new, untriangulated track, which it returns.
int split_track(Map& map, int track, const std::function<bool(const Observation&)>& chosen);

void forget_position(Track& track);

/// Takes away the poses and points of a piece.
void dissolve_piece(Map& map, int piece);

/// Removes unused slots, which renumbers the tracks.
void compact_tracks(Map& map);

}  // namespace cairn
