#pragma once

#include <span>

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Projects the points of `neighbours` into a keyframe of their piece. Where one lands on a keypoint that looks like
/// it, the keypoint or its track joins the point's track. `reach` widens the search, for a map that still has to
/// settle. Returns the number of joins.
int fuse_points_into(Map& map, int frame, std::span<const int> neighbours, const MapperOptions& options,
                     double reach = 1);

/// The keyframes whose points a keyframe may see without knowing: covisible ones, and those with a similar pose.
std::vector<int> neighbours_to_fuse(const Map& map, int frame);

/// Fuses for every keyframe of a piece.
int fuse_piece(Map& map, int piece, const MapperOptions& options);

}  // namespace cairn
