#pragma once

#include "loops/loop.h"
#include "scene/pose_graph.h"

namespace cairn {

/// Moves pieces that accepted loops connect into one world, each time by the loop that most others agree with, and
/// returns those loops. `freedoms` says, by piece, what its sensors leave open; the piece with less freedom, or else
/// the larger, stays where it is and keeps its number. The loops' scales are brought up to date.
std::vector<Loop> merge_pieces(Map& map, std::vector<Loop>& loops, const std::vector<PoseFreedom>& freedoms);

}  // namespace cairn
