#pragma once

#include <optional>
#include <span>

#include "scene/control_point.h"
#include "scene/map.h"

namespace cairn {

struct LocatedPoint {
  Vec3 position;
  std::vector<Mark> marks;  ///< Those that agree with it.
  double rmse_px = 0;
};

/// How far a mark may lie from its point before it counts as wrong. People click to a pixel or two, at screen size.
double mark_gate_px(const Camera& camera);

/// The point of the main model that most marks agree on: at least two, with some parallax, and over half of those in
/// that model.
std::optional<LocatedPoint> locate_marks(const Map& map, std::span<const Mark> marks);

}  // namespace cairn
