#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

// Eight neighbouring pixels at once, as the compiler's portable vectors. A comparison gives -1 where it holds, else 0.
// Their alignment depends on the instruction set, so they live only on the stack of CAIRN_VECTORISED functions.
namespace cairn::lanes {

constexpr int kCount = 8;
using Floats = float __attribute__((vector_size(4 * kCount)));
using Ints = std::int32_t __attribute__((vector_size(4 * kCount)));
using Bits = std::uint32_t __attribute__((vector_size(4 * kCount)));

inline Floats all(float value) { return Floats{} + value; }
inline Ints indices() { return Ints{0, 1, 2, 3, 4, 5, 6, 7}; }
inline Floats to_floats(Ints values) { return __builtin_convertvector(values, Floats); }
inline Ints truncated(Floats values) { return __builtin_convertvector(values, Ints); }

inline Floats load(const float* values) {
  Floats loaded;
  std::memcpy(&loaded, values, sizeof loaded);
  return loaded;
}

/// These give `b` where `a` is not a number.
inline Floats min(Floats a, Floats b) { return a < b ? a : b; }
inline Floats max(Floats a, Floats b) { return a > b ? a : b; }
inline Floats clamp(Floats values, float low, float high) { return min(max(values, all(low)), all(high)); }

inline Floats sqrt(Floats values) {
  for (int i = 0; i < kCount; ++i) values[i] = std::sqrt(values[i]);
  return values;
}

/// Exact at powers of two, and linear between them.
inline Floats rough_log2(Floats values) { return to_floats(reinterpret_cast<Ints>(values)) * 0x1p-23F - 127; }

inline float largest(Floats values) {
  values = max(values, Floats{values[4], values[5], values[6], values[7], values[0], values[1], values[2], values[3]});
  values = max(values, Floats{values[2], values[3], values[0], values[1], values[6], values[7], values[4], values[5]});
  return values[0] > values[1] ? values[0] : values[1];
}

inline bool any(Ints holds) { return largest(to_floats(-holds)) > 0; }

/// A direction, or a colour as red, green and blue.
struct Triples {
  Floats x{};
  Floats y{};
  Floats z{};

  Triples operator+(const Triples& other) const { return {x + other.x, y + other.y, z + other.z}; }
  Triples operator-(const Triples& other) const { return {x - other.x, y - other.y, z - other.z}; }
  Triples operator*(Floats factor) const { return {x * factor, y * factor, z * factor}; }
};

}  // namespace cairn::lanes
