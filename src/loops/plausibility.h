#pragma once

#include "loops/essential_graph.h"

namespace cairn {

/// Why a loop cannot be true whatever the drift: it tilts gravity, or changes a measured scale. Empty if it can.
std::string contradiction_with_sensors(const Map& map, const Loop& loop, PoseFreedom freedom);

/// Why a loop within a piece is more than drift can explain, as between two places that only look alike. Empty if it is
/// not.
std::string contradiction_with_drift(const Map& map, const Loop& loop, const EssentialGraph& graph);

/// Whether a rejected loop speaks against the model. Look-alikes are of one size, and stand parallel or at right
/// angles: so it does if it changes the scale, or makes an odd turn after a weakly tracked stretch.
bool speaks_against_model(const Map& map, const Loop& loop, const EssentialGraph& graph);

}  // namespace cairn
