#include "optim/linear/conjugate_gradients.h"

#include <gtest/gtest.h>

namespace cairn {
namespace {

/// Springs in a row, held at one end: diagonal preconditioning needs as many iterations as there are springs.
BlockMatrix spring_chain(int count, double stiffness) {
  std::vector<std::vector<int>> columns(count);
  for (int i = 0; i + 1 < count; ++i) columns[i] = {i + 1};
  BlockMatrix matrix(1, columns);
  for (int i = 0; i < count; ++i) {
    *matrix.data(matrix.entry(i, i)) = stiffness * (i + 1 < count ? 2 : 1);
    if (i + 1 < count) *matrix.data(matrix.entry(i, i + 1)) = -stiffness;
  }
  return matrix;
}

TEST(ConjugateGradients, ALongChainTurnsToAFactorThatServesLaterMatricesToo) {
  const BlockMatrix first = spring_chain(400, 1);
  const Eigen::VectorXd pull = Eigen::VectorXd::Unit(400, 399);
  ConjugateGradientSolver alone(10);
  ASSERT_TRUE(alone.factorise(first));
  EXPECT_LT(alone.solve(pull)[399], 20);

  ConjugateGradientSolver backed(10, make_linear_solver(first, LinearBackEnd::kDirect));
  ASSERT_TRUE(backed.factorise(first));
  EXPECT_NEAR(backed.solve(pull)[399], 400, 1e-6);
  const BlockMatrix stiffer = spring_chain(400, 2);
  ASSERT_TRUE(backed.factorise(stiffer));
  EXPECT_NEAR(backed.solve(pull)[399], 200, 1e-6);
}

}  // namespace
}  // namespace cairn
