#include "optim/linear/linear_solver.h"

#include <gtest/gtest.h>

#include "base/parallel.h"
#include "base/random.h"

namespace cairn {
namespace {

/// A positive definite band, `reach` blocks wide, whose last block touches every other.
BlockMatrix bordered_band(int block_size, int rows, int reach) {
  std::vector<std::vector<int>> columns(rows);
  for (int row = 0; row < rows; ++row) {
    for (int step = 1; step <= reach; ++step) columns[row].push_back(std::min(row + step, rows - 1));
    columns[row].push_back(rows - 1);
  }
  BlockMatrix matrix(block_size, columns);
  Random random(rows);
  for (int entry = 0; entry < matrix.stored_blocks(); ++entry) {
    for (int i = 0; i < block_size * block_size; ++i) matrix.data(entry)[i] = random.uniform(-1, 1);
  }
  for (int row = 0; row < rows; ++row) {
    Eigen::Map<Eigen::MatrixXd> block(matrix.data(matrix.row_begin(row)), block_size, block_size);
    block = (block + block.transpose()).eval();
    block.diagonal().array() += 2 * matrix.size();
  }
  return matrix;
}

TEST(LinearSolver, DirectSolversAreExactOnEveryShapeAndThreadCount) {
  for (const auto& [block_size, rows, reach] :
       {std::array{6, 1, 0}, {3, 40, 0}, {7, 33, 2}, {9, 50, 50}, {6, 200, 30}}) {
    const BlockMatrix matrix = bordered_band(block_size, rows, reach);
    const Eigen::VectorXd truth = Eigen::VectorXd::LinSpaced(matrix.size(), -1, 2);
    for (const LinearBackEnd back_end : {LinearBackEnd::kDense, LinearBackEnd::kCholmod}) {
      const std::unique_ptr<LinearSolver> solver = make_linear_solver(matrix, back_end);
      std::vector<Eigen::VectorXd> solutions;
      for (const int threads : {1, 3}) {
        with_threads(threads, [&] { EXPECT_TRUE(solver->factorise(matrix)); });
        solutions.push_back(solver->solve(matrix * truth));
      }
      EXPECT_LT((solutions[0] - truth).norm(), 1e-12) << solver->name() << rows;
      EXPECT_EQ(solutions[0], solutions[1]);
    }
  }
}

TEST(LinearSolver, RefusesAMatrixThatIsNotPositiveDefiniteAndRecovers) {
  for (const LinearBackEnd back_end : {LinearBackEnd::kDense, LinearBackEnd::kCholmod}) {
    const BlockMatrix good = bordered_band(6, 20, 3);
    const std::unique_ptr<LinearSolver> solver = make_linear_solver(good, back_end);
    for (const int row : {0, 11, 19}) {
      BlockMatrix bad = good;
      bad.block<6>(bad.row_begin(row))(5, 5) = -1;
      EXPECT_FALSE(solver->factorise(bad));
      EXPECT_TRUE(solver->factorise(good));
    }
  }
}

TEST(LinearSolver, LeavesAMatrixWithAWastefulEnvelopeToCholmod) {
  EXPECT_STREQ(make_linear_solver(bordered_band(6, 300, 25))->name(), "dense");
  std::vector<std::vector<int>> star(300);
  for (int column = 1; column < 300; ++column) star[0].push_back(column);
  EXPECT_STREQ(make_linear_solver(BlockMatrix(6, star))->name(), "cholmod");
}

}  // namespace
}  // namespace cairn
