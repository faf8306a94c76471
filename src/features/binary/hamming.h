#pragma once

#include "features/matching/nearest_descriptors.h"

namespace cairn {

constexpr int kOrbBits = 256;
constexpr int kAkazeBits = 486;

/// FrontEnd's comparisons, for descriptors of so many bits. A distance is the root of the share of bits that differ.
template <int Bits>
struct Hamming {
  static float distance(const Descriptor& a, const Descriptor& b);
  static NearestDescriptors nearest(std::span<const Descriptor> queries, std::span<const Descriptor> targets);
  static Descriptor as_vector(const Descriptor& descriptor);
};

}  // namespace cairn
