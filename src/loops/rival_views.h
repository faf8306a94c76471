#pragma once

#include "loops/loop.h"
#include "loops/places.h"

namespace cairn {

/// Rejects the loops between two pieces of photos that a much stronger pair of their images contradicts. The true
/// overlap of two pieces often has too few points in the map to give a loop, while a look-alike facade has enough.
void reject_outvoted_loops(const Map& map, const PlaceIndex& index, std::vector<Loop>& loops, std::uint64_t seed);

}  // namespace cairn
