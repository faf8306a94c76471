#pragma once

#include <array>
#include <cstring>
#include <type_traits>

// Products of the Schur solver's small blocks, for use inside vectorised functions.
namespace cairn {

using FourLanes = double __attribute__((vector_size(32)));
using TwoLanes = double __attribute__((vector_size(16)));

/// A column of R entries in registers.
template <int R>
struct LaneColumn {
  static_assert(R == 6 || R == 9);
  using Rest = std::conditional_t<R == 6, TwoLanes, double>;
  FourLanes first;
  FourLanes second;  ///< Unused if R is 6.
  Rest rest;

  void load(const double* values) {
    std::memcpy(&first, values, sizeof(first));
    if constexpr (R == 9) std::memcpy(&second, values + 4, sizeof(second));
    std::memcpy(&rest, values + R / 4 * 4, sizeof(rest));
  }
  void store(double* values) const {
    std::memcpy(values, &first, sizeof(first));
    if constexpr (R == 9) std::memcpy(values + 4, &second, sizeof(second));
    std::memcpy(values + R / 4 * 4, &rest, sizeof(rest));
  }
  template <int Sign>
  void add(const LaneColumn& other, double scale) {
    first += Sign * other.first * scale;
    if constexpr (R == 9) second += Sign * other.second * scale;
    rest += Sign * other.rest * scale;
  }
};

/// A column-major R x K matrix in registers.
template <int R, int K>
struct LeftFactor {
  std::array<LaneColumn<R>, K> columns;

  explicit LeftFactor(const double* values) {
#pragma GCC unroll 3
    for (int k = 0; k < K; ++k) columns[k].load(values + k * R);
  }

  /// out (R x C) += Sign * this * b', where b is C x K; all column-major.
  template <int C, int Sign = 1>
  void add_product(double* __restrict out, const double* b) const {
#pragma GCC unroll 9
    for (int j = 0; j < C; ++j) {
      LaneColumn<R> sum;
      sum.load(out + j * R);
#pragma GCC unroll 3
      for (int k = 0; k < K; ++k) sum.template add<Sign>(columns[k], b[k * C + j]);
      sum.store(out + j * R);
    }
  }
};

}  // namespace cairn
