#pragma once

#include <memory>

#include "optim/linear/block_matrix.h"

namespace cairn {

enum class LinearBackEnd {
  kAutomatic,  ///< By size and fill; may be the inexact one.
  kDirect,     ///< Dense or CHOLMOD, by size and fill.
  kDense,
  kCholmod,
  kConjugateGradients,
  kImplicit,  ///< For the Schur solver only: iterates without forming the reduced system.
};

/// Solves positive definite systems that share one pattern of blocks.
class LinearSolver {
 public:
  virtual ~LinearSolver() = default;

  /// False if the matrix is not positive definite. It must stay unchanged while solve() is used.
  virtual bool factorise(const BlockMatrix& matrix) = 0;
  virtual Eigen::VectorXd solve(const Eigen::VectorXd& right_side) = 0;
  virtual const char* name() const = 0;
};

/// Analyses the pattern once; its values do not matter.
std::unique_ptr<LinearSolver> make_linear_solver(const BlockMatrix& pattern,
                                                 LinearBackEnd back_end = LinearBackEnd::kAutomatic);

}  // namespace cairn
