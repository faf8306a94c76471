#pragma once

#include "optim/linear/linear_solver.h"
#include "optim/schur/coarse_motions.h"

namespace cairn {

/// Solves (U - Z Z') x = b by conjugate gradients without forming Z Z', at a cost in proportion to the observations
/// however many poses see each point. The diagonal blocks precondition what single poses do, and CoarseMotions what
/// groups of them do together. `factorise` takes U. Defined for B = 6 and 9.
template <int B>
class ImplicitSchurSolver : public LinearSolver {
 public:
  /// All three are referred to. `couplings` are Z's blocks, with the rows of fixed entries at zero.
  ImplicitSchurSolver(const SchurModel<B>& model, const SchurLayout& layout, std::span<const Coupling<B>> couplings,
                      double tolerance);

  bool factorise(const BlockMatrix& matrix) override;
  Eigen::VectorXd solve(const Eigen::VectorXd& right_side) override;
  const char* name() const override { return "implicit"; }

 private:
  Eigen::VectorXd times(const Eigen::VectorXd& vector) const;
  Eigen::VectorXd preconditioned(const Eigen::VectorXd& vector) const;

  const SchurLayout& layout_;
  std::span<const Coupling<B>> couplings_;
  double tolerance_;
  const BlockMatrix* matrix_ = nullptr;
  std::vector<Eigen::Matrix<double, B, B>> diagonal_inverses_;
  CoarseMotions<B> coarse_;
  bool coarse_is_stale_ = true;
};

}  // namespace cairn
