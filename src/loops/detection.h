#pragma once

#include "loops/loop.h"
#include "loops/places.h"

namespace cairn {

/// For each keyframe, the look-alike keyframes whose points give it a pose. Those that its neighbours do not bear out
/// are returned too, with the reason.
std::vector<Loop> detect_loops(const Map& map, const PlaceIndex& index, const MapperOptions& options);

}  // namespace cairn
