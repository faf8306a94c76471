#include "geometry/bilinear_fit.h"

#include <Eigen/Eigenvalues>

namespace cairn {

Mat3 BilinearFit::solve() const {
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix<double, 9, 9>> solver(normal_);
  return Eigen::Map<const Mat3>(solver.eigenvectors().data());
}

}  // namespace cairn
