#pragma once

#include <optional>
#include <span>

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Whether a view can be an inlier of a track in this piece.
inline bool maps_in(const Map& map, int view, int piece) {
  const Frame& frame = map.frame_of(view);
  return frame.piece == piece && frame.is_keyframe;
}

/// Observations further off than this, in units of their sigma, are outliers. It widens for a camera whose images fit
/// its model loosely, as with a rolling shutter.
double outlier_gate_sigmas(const Map& map, const MapperOptions& options);

/// How far a world point lands from a keypoint of a posed view, in units of the keypoint's sigma; infinite if unseen.
double error_sigmas(const Map& map, const Observation& seen, const Vec3& position);

/// The median distance of a frame's measured points; zero if it has none.
double typical_distance(const Map& map, int frame);
/// The same among `tracks`, for a frame that is not their inlier yet.
double typical_distance(const Map& map, int frame, std::span<const int> tracks);

/// Brings the tracks up to date with the poses, in parallel. Each is placed where most of its observations in the piece
/// agree, which become its inliers, or is left without a position; an adjusted position stays unless a fresh one does
/// better. A tracked corner whose views share one centre is put at `assumed_distance`, if that is positive. Tracks of
/// other pieces are left alone.
void update_tracks(Map& map, std::span<const int> tracks, int piece, double assumed_distance,
                   const MapperOptions& options);

/// The same after a small change: tracks with many inliers keep them, and only their other observations are checked.
void extend_tracks(Map& map, std::span<const int> tracks, int piece, double assumed_distance,
                   const MapperOptions& options);

/// update_tracks for all tracks. Matched keypoints that disagree with their track first get a track of their own.
void update_all_tracks(Map& map, int piece, const MapperOptions& options);

/// All tracks through a frame's keypoints, each once, in rising order.
std::vector<int> tracks_through(const Map& map, int frame);

}  // namespace cairn
