#pragma once

#include <span>

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Cuts a piece of a sequence before and after each of some frames, given in rising order, which lose their poses. Each
/// stretch with at least three keyframes becomes a piece of its own, and the largest piece ends up as 0.
void cut_piece_at(Map& map, int piece, std::span<const int> frames, const MapperOptions& options);

}  // namespace cairn
