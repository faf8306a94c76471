#pragma once

#include "mapping/adjustment.h"
#include "mapping/pixel_refinement.h"
#include "store/checkpoints.h"

namespace cairn {

struct RefinementSummary {
  int late_keyframes = 0;  ///< Posed only now.
  int fused = 0;
  int culled_points = 0;
  PixelRefinementSummary pixels;
  SolverSummary main_adjustment;
};

/// The last word on keyframes and points: leftover images are tried again, tracks completed and their pixels aligned,
/// and every piece is adjusted to convergence by `adjust`.
RefinementSummary refine_map(Map& map, MapImages& images, const PieceAdjustment& adjust, const MapperOptions& options,
                             Checkpoints& checkpoints);

}  // namespace cairn
