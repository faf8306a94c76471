#pragma once

#include <cstring>

#include "base/vectorised.h"

namespace cairn {

/// Eight floats in whatever registers the processor has. For use inside CAIRN_VECTORISED functions.
using Float8 = float __attribute__((vector_size(32)));

inline Float8 load8(const float* source) {
  Float8 lanes;
  std::memcpy(&lanes, source, sizeof(lanes));
  return lanes;
}

inline void store8(float* target, const Float8& lanes) { std::memcpy(target, &lanes, sizeof(lanes)); }

inline float sum8(const Float8& v) {
  const auto four = __builtin_shufflevector(v, v, 0, 1, 2, 3) + __builtin_shufflevector(v, v, 4, 5, 6, 7);
  const auto two = four + __builtin_shufflevector(four, four, 2, 3, 2, 3);
  return two[0] + two[1];
}

using Float16 = float __attribute__((vector_size(64)));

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

template <typename Kernel>
CAIRN_VECTORISED void on_narrow_lanes(const Kernel& kernel) {
  kernel(Lanes<Float8>());
}

#if defined(__x86_64__)
template <typename Kernel>
[[gnu::target("avx512f,avx512vl,avx512bw,avx512dq,fma"), gnu::flatten]] void on_wide_lanes(const Kernel& kernel) {
  kernel(Lanes<Float16>());
}
#endif

/// Calls `kernel(Lanes<...>())`, compiled for the widest vectors that the processor has.
template <typename Kernel>
void on_widest_lanes(const Kernel& kernel) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512vl")) return on_wide_lanes(kernel);
#endif
  on_narrow_lanes(kernel);
}

}  // namespace cairn
