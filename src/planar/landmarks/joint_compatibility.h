#pragma once

#include <functional>
#include <span>

#include "geometry/types.h"

namespace cairn {

/// A landmark that a sighting may be of.
struct Pairing {
  int landmark = 0;
  Vec2 innovation = Vec2::Zero();
};

/// A sighting, and one of its pairings.
using PairingIndex = std::pair<int, int>;

/// For each sighting, the index of its pairing in the largest set whose innovations are likely together, or -1 (Neira
/// and Tardos, 2001). Of equal sets the likeliest wins. `covariance` is that between two innovations. The search is
/// bounded, and tries each sighting's pairings in their order.
std::vector<int> jointly_compatible(std::span<const std::vector<Pairing>> pairings,
                                    const std::function<Mat2(PairingIndex, PairingIndex)>& covariance);

}  // namespace cairn
