#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "base/vectorised.h"

namespace cairn {

// Numbers side by side, in whatever registers the processor has. A comparison gives -1 where it holds, else 0. Their
// alignment depends on the instruction set, so they are for use inside vectorised functions.
using Float8 = float __attribute__((vector_size(32)));
using Int8 = std::int32_t __attribute__((vector_size(32)));
using Float16 = float __attribute__((vector_size(64)));

inline Float8 all8(float value) { return Float8{} + value; }
inline Float8 floats_of(const Int8& whole) { return __builtin_convertvector(whole, Float8); }
inline Int8 truncated(const Float8& values) { return __builtin_convertvector(values, Int8); }

/// These give `b`, or `low`, where the first is not a number.
inline Float8 min8(const Float8& a, const Float8& b) { return a < b ? a : b; }
inline Float8 max8(const Float8& a, const Float8& b) { return a > b ? a : b; }
inline Float8 clamp8(const Float8& values, float low, float high) { return min8(max8(values, all8(low)), all8(high)); }

inline Float8 root8(Float8 values) {
  for (int lane = 0; lane < 8; ++lane) values[lane] = std::sqrt(values[lane]);
  return values;
}

inline float sum8(const Float8& v) {
  const auto four = __builtin_shufflevector(v, v, 0, 1, 2, 3) + __builtin_shufflevector(v, v, 4, 5, 6, 7);
  const auto two = four + __builtin_shufflevector(four, four, 2, 3, 2, 3);
  return two[0] + two[1];
}

/// What a kernel needs to be written once for Float8 and Float16.
template <typename Vector>
struct Lanes {
  using Floats = Vector;
  static constexpr int kCount = sizeof(Vector) / sizeof(float);

  static Vector load(const float* source) {
    Vector lanes;
    std::memcpy(&lanes, source, sizeof(lanes));
    return lanes;
  }
  static void store(float* target, const Vector& lanes) { std::memcpy(target, &lanes, sizeof(lanes)); }

  static float sum(const Vector& lanes) {
    if constexpr (kCount == 8) {
      return sum8(lanes);
    } else {
      return sum8(__builtin_shufflevector(lanes, lanes, 0, 1, 2, 3, 4, 5, 6, 7) +
                  __builtin_shufflevector(lanes, lanes, 8, 9, 10, 11, 12, 13, 14, 15));
    }
  }
};

inline Float8 load8(const float* source) { return Lanes<Float8>::load(source); }
inline void store8(float* target, const Float8& lanes) { Lanes<Float8>::store(target, lanes); }

/// Calls `kernel(Lanes<...>())`, compiled for the widest vectors that the processor has.
template <typename Kernel>
void on_widest_lanes(const Kernel& kernel) {
#if defined(__x86_64__)
  if (kernel_instruction_set >= InstructionSet::kAvx512) return with_avx512([&] { kernel(Lanes<Float16>()); });
#endif
  vectorised_narrowly([&] { kernel(Lanes<Float8>()); });
}

}  // namespace cairn
