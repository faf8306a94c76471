#pragma once

#include "loops/loop.h"
#include "mapping/adjustment.h"
#include "scene/pose_graph.h"
#include "store/unit_store.h"

namespace cairn {

struct LoopSummary {
  std::vector<Loop> loops;  ///< Accepted and rejected.
  int merged_pieces = 0;
  int relocalised = 0;  ///< Keyframes that had no pose.
  int fused = 0;
};

/// Finds where the map returns to a place, merges pieces and removes drift by a pose graph, fuses the points that were
/// there twice, and adjusts what changed. `freedoms` says, by piece, what its sensors leave open. The largest piece
/// ends up as 0. `units` keeps the search's results for a run that is interrupted.
LoopSummary close_loops(Map& map, const std::vector<PoseFreedom>& freedoms, const PieceAdjustment& adjust,
                        const MapperOptions& options, UnitStore& units);

}  // namespace cairn
