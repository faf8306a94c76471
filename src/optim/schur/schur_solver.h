#pragma once

#include <optional>
#include <string>

#include "optim/linear/linear_solver.h"
#include "optim/schur/schur_model.h"

namespace cairn {

struct SolverOptions {
  int max_iterations = 50;
  double cost_tolerance = 1e-6;  ///< Stop once a step changes the cost by less than this share.
  double initial_damping = 1e-4;
  LinearBackEnd back_end = LinearBackEnd::kAutomatic;
  double target_cost = 0;  ///< Stop once a step takes the cost below this.
};

struct SolverSummary {
  double initial_cost = 0;
  double final_cost = 0;
  int iterations = 0;
  bool converged = false;  ///< If not, it ran out of iterations or the cost was not a number.
  std::string back_end;
};

/// Levenberg-Marquardt with the points eliminated. The result does not depend on the number of threads.
template <int B>
SolverSummary solve_schur(SchurModel<B>& model, const SolverOptions& options);

/// The joint covariance of some blocks, all else marginalised out. Fixed entries get zero. Nothing if the system is
/// singular.
template <int B>
std::optional<Eigen::MatrixXd> schur_covariance(const SchurModel<B>& model, std::span<const int> blocks);

}  // namespace cairn
