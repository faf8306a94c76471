#pragma once

#include <span>

#include "scene/map.h"

namespace cairn {

/// Up to `count` keyframes that overlap well, beginning with `seeds`; in rising order.
std::vector<int> keyframes_around(const Map& map, std::span<const int> seeds, int count);

/// Those keyframes' first views as a map of their own, without poses or descriptors. Each keeps about `per_view` of its
/// tracks, the longer ones first.
Map thinned_excerpt(const Map& map, std::span<const int> frames, int per_view);

}  // namespace cairn
