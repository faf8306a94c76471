#pragma once

#include "geometry/types.h"

namespace cairn {

/// Finds the 3 x 3 matrix M of unit norm that best satisfies equations of the form u' M v = 0.
class BilinearFit {
 public:
  void add(const Vec3& u, const Vec3& v) {
    const Mat3 outer = u * v.transpose();
    const Eigen::Map<const Eigen::Matrix<double, 9, 1>> row(outer.data());
    normal_ += row.lazyProduct(row.transpose());
  }
  Mat3 solve() const;

 private:
  Eigen::Matrix<double, 9, 9> normal_ = Eigen::Matrix<double, 9, 9>::Zero();
};

}  // namespace cairn
