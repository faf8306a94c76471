#pragma once

#include "geometry/types.h"

namespace cairn {

/// Corners on one surface slide the same way, and keep doing so, so their errors do not average out as independent
/// ones would. This measures by how much, as cluster-robust variances do (Liang and Zeger, 1986): the tracks' scores
/// are summed within regions of the image, over the last seconds, and set against the sum of their squares.
class SharedErrors {
 public:
  /// How many tracks are worth one independent track. At least 1.
  double tracks_per_independent() const;

  /// `place` runs from 0 to 1 across the image. A score has no mean if the model is right. Times must not fall.
  void add(double time_s, const Vec2& place, const Vec2& score);

 private:
  static constexpr int kRegionsAcross = 3;

  Eigen::Matrix<double, 2, kRegionsAcross* kRegionsAcross> sums_ = decltype(sums_)::Zero();
  double squares_ = 0;
  double time_s_ = 0;
};

}  // namespace cairn
