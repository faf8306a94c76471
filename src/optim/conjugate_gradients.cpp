#include "optim/conjugate_gradients.h"

#include <Eigen/Cholesky>
#include <utility>

namespace cairn {

bool ConjugateGradientSolver::factorise(const BlockMatrix& matrix) {
  using Eigen::MatrixXd;
  const int n = matrix.block_size();
  matrix_ = &matrix;
  inverses_.resize(n, matrix.size());
  for (int row = 0; row < matrix.block_rows(); ++row) {
    const Eigen::LLT<MatrixXd> factor(MatrixXd(Eigen::Map<const MatrixXd>(matrix.data(matrix.row_begin(row)), n, n)));
    if (factor.info() != Eigen::Success) return false;
    inverses_.middleCols(row * n, n) = factor.solve(MatrixXd::Identity(n, n));
  }
  return true;
}

Eigen::VectorXd ConjugateGradientSolver::solve(const Eigen::VectorXd& right_side) {
  constexpr int kPatienceWithFactor = 15;
  Eigen::VectorXd solution;
  if (iterate(right_side, has_factor_ ? kPatienceWithFactor : patience_, solution) || !direct_) return solution;
  has_factor_ = direct_->factorise(*matrix_);
  return has_factor_ ? direct_->solve(right_side) : solution;
}

bool ConjugateGradientSolver::iterate(const Eigen::VectorXd& right_side, int max_iterations,
                                      Eigen::VectorXd& solution) {
  constexpr double kTolerance = 0.01;
  solution.setZero(right_side.size());
  Eigen::VectorXd residual = right_side;
  Eigen::VectorXd direction = preconditioned(residual);
  double rho = residual.dot(direction);
  double gained = 0;
  for (int iteration = 1; iteration <= max_iterations; ++iteration) {
    const Eigen::VectorXd product = *matrix_ * direction;
    const double curvature = direction.dot(product);
    if (!(curvature > 0)) return rho == 0;
    const double length = rho / curvature;
    solution += length * direction;
    residual -= length * product;
    // Nash and Sofer (1990): stop once a step lowers the quadratic model by little, against the average step.
    gained += length * rho;
    if (iteration * length * rho < kTolerance * gained) return true;
    const Eigen::VectorXd next = preconditioned(residual);
    const double previous_rho = std::exchange(rho, residual.dot(next));
    direction = next + rho / previous_rho * direction;
  }
  return false;
}

Eigen::VectorXd ConjugateGradientSolver::preconditioned(const Eigen::VectorXd& vector) {
  if (has_factor_) return direct_->solve(vector);
  const Eigen::Index n = inverses_.rows();
  Eigen::VectorXd result(vector.size());
  for (Eigen::Index i = 0; i < vector.size(); ++i) result[i] = inverses_.col(i).dot(vector.segment(i / n * n, n));
  return result;
}

}  // namespace cairn
