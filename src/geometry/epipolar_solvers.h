#pragma once

#include <array>
#include <vector>

#include "geometry/bearing_pair.h"

namespace cairn {

/// Appends the up to ten essential matrices with b' E a = 0 on five pairs (Nister, 2004).
void essentials_from_five(const std::array<BearingPair, 5>& pairs, std::vector<Mat3>& essentials);

/// Appends the up to three matrices of rank two with b' F a = 0 on seven pairs.
void fundamentals_from_seven(const std::array<BearingPair, 7>& pairs, std::vector<Mat3>& fundamentals);

}  // namespace cairn
