#pragma once

#include <memory>

#include "optim/bundle/loss.h"
#include "optim/schur/schur_model.h"
#include "scene/bal_problem.h"

namespace cairn {

/// A BAL problem as the Schur solver sees it; steps change `problem`. A camera steps as in Rigid3::stepped, and then by
/// adding to f, k1 and k2. As BAL defines it, points behind a camera project like any other. Damping holds the gauge.
std::unique_ptr<SchurModel<9>> make_bal_model(BalProblem& problem, const Loss& loss = {});

/// The predicted pixel minus the observed one, for each observation.
std::vector<Vec2> bal_residuals(const BalProblem& problem);

}  // namespace cairn
