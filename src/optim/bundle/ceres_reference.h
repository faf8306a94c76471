#pragma once

#include "optim/bundle/bundle.h"
#include "scene/bal_problem.h"

// The same problems solved by Ceres, to check our solver against. It runs on one thread, because only then do its
// results repeat. It shares none of our Jacobians, and keeps its own initial damping.
namespace cairn {

SolverSummary solve_with_ceres(BalProblem& problem, const Loss& loss, const SolverOptions& options);

/// Pixel residuals only: the problem must have no depths, expected distances or factors.
SolverSummary solve_with_ceres(BundleProblem& problem, const SolverOptions& options);

}  // namespace cairn
