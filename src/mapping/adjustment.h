#pragma once

#include <functional>
#include <span>

#include "mapping/options.h"
#include "optim/schur/schur_solver.h"
#include "scene/map.h"

namespace cairn {

class MapBundle;

/// Adds a sensor's unknowns and measurements to a bundle of any of the map's frames, whose gauge is fixed.
using SensorTerms = std::function<void(MapBundle&)>;
using Sensors = std::span<const SensorTerms>;

/// Adjusts a keyframe, the keyframes that share most points with it, and their points.
void adjust_locally(Map& map, int frame, const MapperOptions& options);

enum class Effort {
  kQuick,     ///< While a model grows.
  kThorough,  ///< To convergence, with every intrinsic that is well determined.
};

SolverOptions solver_options_for(Effort effort);

/// The bundle of all of a piece's keyframes, with its gauge fixed.
MapBundle bundle_of_piece(const Map& map, int piece, const MapperOptions& options);

/// Frees what is to be estimated of the chosen cameras: intrinsics, zooms and readout times.
void free_cameras(MapBundle& bundle, const std::vector<bool>& chosen, Effort effort, const MapperOptions& options);

/// Adjusts all of a piece's keyframes and points, and the intrinsics that were not given; then measures the noise
/// and updates its tracks.
SolverSummary adjust_piece(Map& map, int piece, Effort effort, const MapperOptions& options, Sensors sensors = {});

/// adjust_piece, or its like with further sensors.
using PieceAdjustment = std::function<SolverSummary(Map&, int piece, Effort, Sensors)>;

/// Sets Map::noise_scale from the reprojection errors of an adjusted map.
void measure_noise(Map& map);

}  // namespace cairn
