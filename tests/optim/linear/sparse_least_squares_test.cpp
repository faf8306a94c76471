#include "optim/linear/sparse_least_squares.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <Eigen/Dense>

#include "base/random.h"

namespace cairn {
namespace {

TEST(SparseLeastSquares, GivesTheDenseStepAndCovariances) {
  constexpr int kUnknowns = 3 * 12 + 2 * 5;
  Random random(1);
  const auto draw = [&] { return random.normal(); };
  SparseLeastSquares system(kUnknowns);
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(2 * 36, kUnknowns);
  const Eigen::VectorXd residuals = Eigen::VectorXd::NullaryExpr(jacobian.rows(), draw);
  for (int i = 0; i < 36; ++i) {
    const int a = 3 * (i % 12);
    const int b = 36 + 2 * (i % 5);
    const Eigen::Matrix<double, 2, 3> by_a = jacobian.block<2, 3>(2 * i, a) =
        Eigen::Matrix<double, 2, 3>::NullaryExpr(draw);
    const Eigen::Matrix2d by_b = jacobian.block<2, 2>(2 * i, b) = Eigen::Matrix2d::NullaryExpr(draw);
    system.add<2, 3, 2>(residuals.segment<2>(2 * i), a, by_a, b, by_b);
  }
  const Eigen::MatrixXd inverse = (jacobian.transpose() * jacobian).inverse();
  EXPECT_LT((system.solve(0) + inverse * jacobian.transpose() * residuals).norm(), 1e-8);
  for (const int first : {0, 15, 33})
    EXPECT_LT((system.covariance(first, 3) - inverse.block<3, 3>(first, first)).norm(), 1e-8);
  EXPECT_LT((system.covariance(40, 2) - inverse.block<2, 2>(40, 40)).norm(), 1e-8);
}

}  // namespace
}  // namespace cairn
