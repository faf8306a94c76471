#pragma once

#include <vector>

#include "geometry/bearing_pair.h"

namespace cairn {

/// The pairs whose neighbours in one view are also their neighbours in the other, as on any surface and seldom by
/// chance (Ma et al., 2019). Of many pairs, only a few hundred are asked. Rising.
std::vector<int> coherent_pairs(BearingPairs pairs);

}  // namespace cairn
