#pragma once

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Poses the keyframes of one camera at a time all at once: rotations by robust averaging of their pairs', then the
/// pairs' baselines by the distances of the points that they share, then positions (Cui and Tan, 2015). Points and an
/// adjustment follow. That replaces piece 0; keyframes that do not fit it are left without a pose. Returns false, and
/// changes nothing, if most would be.
bool start_globally(Map& map, const MapperOptions& options);

}  // namespace cairn
