#pragma once

#include "optim/bundle/bundle.h"

namespace cairn {

/// Frees, for the chosen cameras whose calibration was not given, those intrinsics that the problem determines well.
/// The principal point and the aspect ratio are considered only if `all_intrinsics`. The gauge must be fixed.
void free_observable_intrinsics(BundleProblem& problem, const std::vector<bool>& chosen, bool all_intrinsics);

/// Frees the chosen tentative calibrations of a solved problem. If a small change of what is well determined lowers
/// the cost clearly, or slightly while it removes scale drift, they become corrected ones and the problem keeps the new
/// solution; otherwise it stays as it was.
void test_tentative_calibrations(BundleProblem& problem, const std::vector<bool>& chosen);

}  // namespace cairn
