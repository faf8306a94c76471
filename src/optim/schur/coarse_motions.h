#pragma once

#include <Eigen/Cholesky>

#include "optim/schur/schur_layout.h"

namespace cairn {

/// The reduced system, restricted to groups of poses that each move as one, with the points they see. Such motions cost
/// little, so iterations over single poses are slow to find them. Defined for B = 6 and 9.
template <int B>
class CoarseMotions {
 public:
  CoarseMotions(const SchurModel<B>& model, const SchurLayout& layout);

  /// For the system U - Z Z'.
  void factorise(const BlockMatrix& u, std::span<const Coupling<B>> z);
  /// The motion of the groups that best answers a right side, as a step of all blocks.
  Eigen::VectorXd solve(const Eigen::VectorXd& right_side) const;

 private:
  Eigen::MatrixXd through_points(std::span<const Coupling<B>> z, int part) const;

  const SchurModel<B>& model_;
  const SchurLayout& layout_;
  std::vector<int> group_of_block_;  ///< Or kNoBlock.
  int group_count_ = 0;
  std::vector<WorldMotions<B>> steps_;  ///< By block: what each of its group's motions does to it.
  Eigen::LLT<Eigen::MatrixXd, Eigen::Upper> factor_;
};

}  // namespace cairn
