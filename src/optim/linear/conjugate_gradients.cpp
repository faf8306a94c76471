#include "optim/linear/conjugate_gradients.h"

#include <Eigen/Cholesky>
#include <utility>

namespace cairn {

IterativeSolution conjugate_gradients(const LinearMap& times, const LinearMap& preconditioned,
                                      const Eigen::VectorXd& right_side, int max_iterations, double tolerance) {
  IterativeSolution found{Eigen::VectorXd::Zero(right_side.size())};
  Eigen::VectorXd residual = right_side;
  Eigen::VectorXd direction = preconditioned(residual);
  double rho = residual.dot(direction);
  double gained = 0;
  while (found.iterations < max_iterations) {
    const Eigen::VectorXd product = times(direction);
    const double curvature = direction.dot(product);
    found.converged = rho == 0;
    if (!(curvature > 0)) break;
    const double length = rho / curvature;
    found.values += length * direction;
    residual -= length * product;
    gained += length * rho;
    found.converged = ++found.iterations * length * rho < tolerance * gained;
    if (found.converged) break;
    const Eigen::VectorXd next = preconditioned(residual);
    const double previous_rho = std::exchange(rho, residual.dot(next));
    direction = next + rho / previous_rho * direction;
  }
  return found;
}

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
  constexpr double kTolerance = 0.01;
  const IterativeSolution found =
      conjugate_gradients([&](const Eigen::VectorXd& vector) { return *matrix_ * vector; },
                          [&](const Eigen::VectorXd& vector) { return preconditioned(vector); }, right_side,
                          has_factor_ ? kPatienceWithFactor : patience_, kTolerance);
  if (found.converged || !direct_) return found.values;
  has_factor_ = direct_->factorise(*matrix_);
  return has_factor_ ? direct_->solve(right_side) : found.values;
}

Eigen::VectorXd ConjugateGradientSolver::preconditioned(const Eigen::VectorXd& vector) {
  if (has_factor_) return direct_->solve(vector);
  const Eigen::Index n = inverses_.rows();
  Eigen::VectorXd result(vector.size());
  for (Eigen::Index i = 0; i < vector.size(); ++i) result[i] = inverses_.col(i).dot(vector.segment(i / n * n, n));
  return result;
}

}  // namespace cairn
