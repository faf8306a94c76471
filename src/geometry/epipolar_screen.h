#pragma once

#include <array>
#include <vector>

#include "geometry/bearing_pair.h"

namespace cairn {

/// Bearing pairs in single precision and side by side, to turn down poor epipolar models many pairs at a time.
class EpipolarScreen {
 public:
  explicit EpipolarScreen(BearingPairs pairs);

  /// False only if the pairs' squared epipolar errors, each capped at `cap`, add up to more than `cost`.
  bool may_cost_less(const Mat3& matrix, double cap, double cost) const;

  static constexpr int kLanes = 16;
  struct alignas(64) Group {
    std::array<std::array<float, kLanes>, 3> a{};
    std::array<std::array<float, kLanes>, 3> b{};
  };

 private:
  std::vector<Group> groups_;
};

}  // namespace cairn
