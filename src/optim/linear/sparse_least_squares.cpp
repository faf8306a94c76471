#include "optim/linear/sparse_least_squares.h"

#include <Eigen/SparseCholesky>

namespace cairn {

struct SparseLeastSquares::Factor {
  std::vector<Eigen::Triplet<double>> entries;  ///< On and below the diagonal.
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> cholesky;
  Eigen::SparseMatrix<double> inverse;  ///< Below the diagonal, in the factor's order.
  Eigen::VectorXd inverse_diagonal;

  void invert() {
    const Eigen::SparseMatrix<double>& lower = cholesky.matrixL().nestedExpression();
    inverse = lower;
    inverse_diagonal = cholesky.vectorD().cwiseInverse();
    const int* rows = lower.innerIndexPtr();
    const int* starts = lower.outerIndexPtr();
    const double* factors = lower.valuePtr();
    double* values = inverse.valuePtr();
    std::vector<int> entry_of_row(lower.rows(), -1);
    for (auto column = lower.cols() - 1; column >= 0; --column) {
      for (int entry = starts[column]; entry < starts[column + 1]; ++entry) {
        entry_of_row[rows[entry]] = entry;
        values[entry] = -inverse_diagonal[rows[entry]] * factors[entry];
      }
      for (int entry = starts[column]; entry < starts[column + 1]; ++entry) {
        for (int known = starts[rows[entry]]; known < starts[rows[entry] + 1]; ++known) {
          const int other = entry_of_row[rows[known]];
          if (other < 0) continue;
          values[other] -= values[known] * factors[entry];
          values[entry] -= values[known] * factors[other];
        }
      }
      for (int entry = starts[column]; entry < starts[column + 1]; ++entry) {
        inverse_diagonal[column] -= factors[entry] * values[entry];
        entry_of_row[rows[entry]] = -1;
      }
    }
  }
};

SparseLeastSquares::SparseLeastSquares(int unknowns)
    : gradient_(Eigen::VectorXd::Zero(unknowns)), factor_(std::make_unique<Factor>()) {}

SparseLeastSquares::~SparseLeastSquares() = default;

void SparseLeastSquares::add_block(int row, int column, const Eigen::Ref<const Eigen::MatrixXd>& block) {
  for (int j = 0; j < block.cols() && row >= 0 && column >= 0; ++j) {
    for (int i = row == column ? j : 0; i < block.rows(); ++i)
      factor_->entries.emplace_back(std::max(row + i, column + j), std::min(row + i, column + j), block(i, j));
  }
}

Eigen::VectorXd SparseLeastSquares::solve(double damping) {
  constexpr double kFaint = 1e-12;  // Holds an unknown that nothing measures.
  const int size = static_cast<int>(gradient_.size());
  for (int i = 0; i < size; ++i) factor_->entries.emplace_back(i, i, kFaint);
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(factor_->entries.begin(), factor_->entries.end());
  for (int i = 0; i < size; ++i) matrix.coeffRef(i, i) *= 1 + damping;
  factor_->inverse_diagonal.resize(0);
  Eigen::VectorXd step = Eigen::VectorXd::Zero(size);
  if (size > 0 && factor_->cholesky.compute(matrix).info() == Eigen::Success)
    step = -factor_->cholesky.solve(gradient_);
  return step.allFinite() ? step : Eigen::VectorXd::Zero(size);
}

Eigen::MatrixXd SparseLeastSquares::covariance(int first, int size) {
  if (factor_->cholesky.info() != Eigen::Success) return Eigen::MatrixXd::Zero(size, size);
  if (factor_->inverse_diagonal.size() == 0) factor_->invert();
  const auto& places = factor_->cholesky.permutationP().indices();
  Eigen::MatrixXd block(size, size);
  for (int i = 0; i < size; ++i) {
    block(i, i) = factor_->inverse_diagonal[places[first + i]];
    for (int j = 0; j < i; ++j) {
      const auto [column, row] = std::minmax(places[first + i], places[first + j]);
      block(i, j) = block(j, i) = factor_->inverse.coeff(row, column);
    }
  }
  return block;
}

}  // namespace cairn
