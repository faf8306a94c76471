#pragma once

#include "loops/loop.h"
#include "loops/places.h"
#include "store/unit_store.h"

namespace cairn {

/// For each keyframe, the look-alike keyframes whose points give it a pose. Those that its neighbours do not bear out
/// are returned too, with the reason. `units` keeps each keyframe's for a run that is interrupted.
std::vector<Loop> detect_loops(const Map& map, const PlaceIndex& index, const MapperOptions& options, UnitStore& units);

}  // namespace cairn
