#pragma once

#include <Eigen/Core>
#include <memory>
#include <span>
#include <vector>

namespace cairn {

/// The normal equations of residuals that each touch two runs of unknowns of any size, with marginal covariances.
class SparseLeastSquares {
 public:
  explicit SparseLeastSquares(int unknowns);
  ~SparseLeastSquares();

  /// A residual in units of its noise, and its derivatives by the unknowns from `a` and from `b` on. A negative start
  /// is held fixed. The runs do not overlap.
  template <int R, int A, int B>
  void add(const Eigen::Matrix<double, R, 1>& residual, int a, const Eigen::Matrix<double, R, A>& by_a, int b,
           const Eigen::Matrix<double, R, B>& by_b) {
    if (a >= 0) gradient_.segment<A>(a) += by_a.transpose() * residual;
    if (b >= 0) gradient_.segment<B>(b) += by_b.transpose() * residual;
    add_block(a, a, Eigen::Matrix<double, A, A>(by_a.transpose() * by_a));
    add_block(b, b, Eigen::Matrix<double, B, B>(by_b.transpose() * by_b));
    add_block(a, b, Eigen::Matrix<double, A, B>(by_a.transpose() * by_b));
  }

  /// The Gauss-Newton step, with the diagonal grown by `damping` times itself; zero if there is none.
  Eigen::VectorXd solve(double damping);

  /// After solve: the covariance of a run that was added as one. Only the entries of the inverse within the factor's
  /// pattern are computed (Takahashi, Fagan and Chin, 1973).
  Eigen::MatrixXd covariance(int first, int size);

 private:
  struct Factor;
  void add_block(int row, int column, const Eigen::Ref<const Eigen::MatrixXd>& block);

  Eigen::VectorXd gradient_;
  std::unique_ptr<Factor> factor_;
};

}  // namespace cairn
