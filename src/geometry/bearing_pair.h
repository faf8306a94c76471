#pragma once

#include <span>

#include "geometry/types.h"

namespace cairn {

/// The unit directions in which cameras a and b see one point.
struct BearingPair {
  Vec3 a;
  Vec3 b;
};

using BearingPairs = std::span<const BearingPair>;

}  // namespace cairn
