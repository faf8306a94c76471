#pragma once

#include <functional>

#include "mapping/options.h"
#include "optim/schur/schur_solver.h"
#include "scene/map.h"

namespace cairn {

/// Adjusts a keyframe, the keyframes that share most points with it, and their points.
void adjust_locally(Map& map, int frame, const MapperOptions& options);

enum class Effort {
  kQuick,     ///< While a model grows.
  kThorough,  ///< To convergence, with every intrinsic that is well determined.
};

SolverOptions solver_options_for(Effort effort);

/// Adjusts all of a piece's keyframes and points, and the intrinsics that were not given; then measures the noise
/// and updates its tracks.
SolverSummary adjust_piece(Map& map, int piece, Effort effort, const MapperOptions& options);

/// adjust_piece, or its like with further sensors.
using PieceAdjustment = std::function<SolverSummary(Map&, int piece, Effort)>;

/// Sets Map::noise_scale from the reprojection errors of an adjusted map.
void measure_noise(Map& map);

}  // namespace cairn
