#pragma once

#include "base/lanes.h"

// What the renderer needs for eight neighbouring pixels at once.
namespace cairn::lanes {

constexpr int kCount = 8;
using Bits = std::uint32_t __attribute__((vector_size(4 * kCount)));

inline Int8 indices() { return Int8{0, 1, 2, 3, 4, 5, 6, 7}; }

/// Exact at powers of two, and linear between them.
inline Float8 rough_log2(Float8 values) { return floats_of(reinterpret_cast<Int8>(values)) * 0x1p-23F - 127; }

inline float largest(Float8 values) {
  values = max8(values, Float8{values[4], values[5], values[6], values[7], values[0], values[1], values[2], values[3]});
  values = max8(values, Float8{values[2], values[3], values[0], values[1], values[6], values[7], values[4], values[5]});
  return values[0] > values[1] ? values[0] : values[1];
}

inline bool any(Int8 holds) { return largest(floats_of(-holds)) > 0; }

/// A direction, or a colour as red, green and blue.
struct Triples {
  Float8 x{};
  Float8 y{};
  Float8 z{};

  Triples operator+(const Triples& other) const { return {x + other.x, y + other.y, z + other.z}; }
  Triples operator-(const Triples& other) const { return {x - other.x, y - other.y, z - other.z}; }
  Triples operator*(Float8 factor) const { return {x * factor, y * factor, z * factor}; }
};

}  // namespace cairn::lanes
