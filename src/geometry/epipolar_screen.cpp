#include "geometry/epipolar_screen.h"

#include <cmath>

#include "base/vectorised.h"

namespace cairn {
namespace {

constexpr int kScreenLanes = EpipolarScreen::kLanes;

/// Sampson's errors, as in squared_epipolar_error. The zeros that pad the last group cost nothing.
CAIRN_KERNEL float capped_epipolar_cost(std::span<const EpipolarScreen::Group> groups, const Eigen::Matrix3f& m,
                                        float cap) {
  std::array<float, kScreenLanes> sums{};
  for (const auto& [a, b] : groups) {
#pragma GCC unroll 1
    for (int i = 0; i < kScreenLanes; ++i) {
      float offset = 0;
      float gradient = 1e-30F;
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) {
        const float line_b = m(k, 0) * a[0][i] + m(k, 1) * a[1][i] + m(k, 2) * a[2][i];
        const float line_a = m(0, k) * b[0][i] + m(1, k) * b[1][i] + m(2, k) * b[2][i];
        offset += b[k][i] * line_b;
        gradient += line_b * line_b + line_a * line_a;
      }
      const float error = offset * offset / gradient;
      sums[i] += error < cap ? error : cap;
    }
  }
  float cost = 0;
  for (const float sum : sums) cost += sum;
  return cost;
}

}  // namespace

EpipolarScreen::EpipolarScreen(BearingPairs pairs) : groups_((pairs.size() + kLanes - 1) / kLanes) {
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    for (int k = 0; k < 3; ++k) {
      groups_[i / kLanes].a[k][i % kLanes] = static_cast<float>(pairs[i].a[k]);
      groups_[i / kLanes].b[k][i % kLanes] = static_cast<float>(pairs[i].b[k]);
    }
  }
}

bool EpipolarScreen::may_cost_less(const Mat3& matrix, double cap, double cost) const {
  // Generous bounds on what single precision loses, in each error and in their sum.
  constexpr double kRoundingRad = 3e-7;
  constexpr double kRoundingShare = 1e-4;
  const double limit = std::sqrt(cost) * (1 + kRoundingShare) + kRoundingRad * std::sqrt(groups_.size() * kLanes);
  return vectorised([&] { return capped_epipolar_cost(groups_, matrix.cast<float>(), static_cast<float>(cap)); }) <=
         limit * limit;
}

}  // namespace cairn
