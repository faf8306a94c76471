#pragma once

#include "mapping/options.h"
#include "optim/bundle/bundle.h"
#include "scene/map.h"

namespace cairn {

/// Tries a readout time on the stretch of the main model where corners move fastest. Cameras that clearly have one get
/// it, and the model is adjusted to that. Returns whether any did.
bool find_rolling_shutters(Map& map, const MapperOptions& options);

/// Frees those of the chosen cameras that have one, along its axis. The problem must have velocities.
void free_readouts(BundleProblem& problem, const std::vector<bool>& chosen);

}  // namespace cairn
