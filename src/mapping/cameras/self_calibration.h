#pragma once

#include "optim/bundle/bundle.h"

namespace cairn {

/// Pulls a calibrated lens towards its present intrinsics, and any other towards an ordinary one: the present focal
/// length, a centred principal point, no distortion and square pixels. It matters only where the images say little.
std::shared_ptr<const BundleFactor> lens_prior(int camera, const RigCamera& present);

/// Frees the coefficients beyond a lens's first two, under a like pull.
void free_further_coefficients(BundleProblem& problem, int camera);

/// How far a pixel's ray moves from one lens to the other, at most, in pixels.
double lens_change_px(const Camera& before, const Camera& after);

/// Frees, for the chosen cameras whose calibration was not given, those intrinsics that the problem determines well.
/// The principal point and the aspect ratio are considered only if `all_intrinsics`. With `holds_matrix`, a calibration
/// that is being corrected changes only in k1. The gauge must be fixed.
void free_observable_intrinsics(BundleProblem& problem, const std::vector<bool>& chosen, bool all_intrinsics,
                                bool holds_matrix = false);

/// Frees the chosen tentative calibrations of a solved problem. If a small change of what is well determined lowers
/// the cost clearly, or slightly while it removes scale drift, they become corrected ones and the problem keeps the new
/// solution; otherwise it stays as it was.
void test_tentative_calibrations(BundleProblem& problem, const std::vector<bool>& chosen, bool holds_matrix);

}  // namespace cairn
