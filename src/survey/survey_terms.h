#pragma once

#include "mapping/adjustment.h"
#include "scene/control_point.h"

// Robust terms of measured positions. Each set has a similarity to its world among the unknowns, which starts at
// `world_from_model`. So it bends the model without moving it, and sets in different worlds can be used together.
namespace cairn {

/// A measured position with the noise that it is weighted by. An infinite sigma leaves that part out.
struct WeightedPosition {
  Vec3 position = Vec3::Zero();
  double sigma_m = 1;
  double height_sigma_m = 1;
  /// Multiply those parts' weights, but not the errors beyond which they count as wrong.
  double emphasis = 1;
  double height_emphasis = 1;
};

struct FramePosition {
  int frame = 0;
  WeightedPosition measured;
};

struct MarkedPosition {
  Vec3 in_model = Vec3::Zero();
  std::vector<Mark> marks;
  WeightedPosition measured;
};

/// For the first cameras of the keyframes among the frames.
SensorTerms position_terms(std::vector<FramePosition> positions, const Sim3& world_from_model, bool with_scale);

/// For control points, by their marks in keyframes.
SensorTerms control_terms(std::vector<MarkedPosition> points, const Sim3& world_from_model, bool with_scale);

}  // namespace cairn
