#pragma once

#include <cstring>

namespace cairn {

/// Eight floats in whatever registers the processor has. For use inside CAIRN_VECTORISED functions.
using Float8 = float __attribute__((vector_size(32)));

inline Float8 load8(const float* source) {
  Float8 lanes;
  std::memcpy(&lanes, source, sizeof(lanes));
  return lanes;
}

inline void store8(float* target, const Float8& lanes) { std::memcpy(target, &lanes, sizeof(lanes)); }

inline float sum8(const Float8& v) { return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])); }

}  // namespace cairn
