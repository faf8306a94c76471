#pragma once

#include "geometry/placement.h"
#include "survey/survey_terms.h"

namespace cairn {

/// Measured positions of a model's points, fitted with `frame`'s scale, noise and level directions.
Placement fit_positions(PlacementProblem frame, std::span<const Vec3> in_model,
                        std::span<const MeasuredPosition> measured);

/// Takes the height from positions, in their order of capture, that lie beyond a jump which the model does not make.
/// The longest run without one is believed. Returns how many lost theirs.
int drop_jumping_heights(const PlacementProblem& frame, std::span<const Vec3> in_model,
                         std::span<MeasuredPosition> measured);

/// By its stated accuracy, or else by the noise that the fit shows. `shared_error` multiplies the sigmas that are a
/// receiver's, whose fixes err together.
WeightedPosition weighted(const MeasuredPosition& measured, const Placement& fit, double shared_error);

/// How far a fit misses the stated accuracies, in places and in heights, as multiples of them; zero where none is
/// stated.
Vec2 misfit_to_stated(const Placement& fit, std::span<const Vec3> in_model, std::span<const MeasuredPosition> measured);

}  // namespace cairn
