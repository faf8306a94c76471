#pragma once

#include <functional>

#include "optim/linear/linear_solver.h"

namespace cairn {

struct IterativeSolution {
  Eigen::VectorXd values;
  int iterations = 0;
  bool converged = false;
};

using LinearMap = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

/// Stops once a step lowers the quadratic model by less than `tolerance` times the average step (Nash and Sofer, 1990).
IterativeSolution conjugate_gradients(const LinearMap& times, const LinearMap& preconditioned,
                                      const Eigen::VectorXd& right_side, int max_iterations, double tolerance);

/// Conjugate gradients, preconditioned by the diagonal blocks at first. With a `direct` solver, a solve that has not
/// converged after `patience` iterations turns to that, and its factor then preconditions the later, similar matrices:
/// a few products are much cheaper than a large factorisation.
class ConjugateGradientSolver : public LinearSolver {
 public:
  explicit ConjugateGradientSolver(int patience, std::unique_ptr<LinearSolver> direct = nullptr)
      : patience_(patience), direct_(std::move(direct)) {}

  bool factorise(const BlockMatrix& matrix) override;
  Eigen::VectorXd solve(const Eigen::VectorXd& right_side) override;
  const char* name() const override { return "conjugate gradients"; }

 private:
  Eigen::VectorXd preconditioned(const Eigen::VectorXd& vector);

  int patience_;
  std::unique_ptr<LinearSolver> direct_;
  bool has_factor_ = false;
  const BlockMatrix* matrix_ = nullptr;
  Eigen::MatrixXd inverses_;
};

}  // namespace cairn
