#pragma once

#include <optional>
#include <span>

#include "mapping/options.h"
#include "optim/bundle/bundle.h"
#include "scene/map.h"

namespace cairn {

/// A point of the map, believed to be seen at a keypoint of one of a rig's cameras.
struct PointMatch {
  int track = 0;
  int camera = 0;
  Keypoint keypoint;
};

struct FoundPose {
  Rigid3 rig_from_world;
  std::vector<int> inliers;  ///< Into the matches.
};

/// The pose that most matches agree with, refined. With a guess it is tried before any search. Nothing if too few
/// agree.
std::optional<FoundPose> find_pose(const Map& map, std::span<const PointMatch> matches,
                                   const std::optional<Rigid3>& guess, const MapperOptions& options);

/// What a frame sees of a piece's points, through its own keypoints or those that it followed.
std::vector<PointMatch> point_matches(const Map& map, int frame, int piece);

/// Adds a match to a problem whose only pose is the matches' rig. The point is held.
void add_held_point(const Map& map, const PointMatch& match, BundleProblem& problem);

/// Poses a keyframe in a piece by the points of its tracks. It does not touch the tracks.
bool register_keyframe(Map& map, int frame, int piece, const MapperOptions& options);

/// Poses all other frames than keyframes against the points, which stay as they are. A few frames in a row that could
/// not be tracked get poses between their neighbours', unless the path jumps there.
void pose_other_frames(Map& map, const MapperOptions& options);

}  // namespace cairn
