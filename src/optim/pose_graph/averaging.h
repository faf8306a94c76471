#pragma once

#include <span>
#include <vector>

#include "geometry/types.h"

// Values of a graph's nodes from measured differences, some of which are wrong. Each part of the graph has a gauge of
// its own.
namespace cairn {

struct MeasuredDifference {
  int a = 0;
  int b = 0;
  Vec3 b_minus_a = Vec3::Zero();
  double tolerance = 1;  ///< The error at which it starts to count less.
  double strength = 1;
};

/// Least absolute deviations first, which need no start, and then a loss that ignores large errors.
std::vector<Vec3> average_differences(int nodes, std::span<const MeasuredDifference> differences);

struct MeasuredRotation {
  int a = 0;
  int b = 0;
  Quat b_from_a = Quat::Identity();
  double strength = 1;
};

/// Each node_from_world: from the strongest spanning tree, by the same two losses (Chatterjee and Govindu, 2013).
std::vector<Quat> average_rotations(int nodes, std::span<const MeasuredRotation> rotations, double tolerance_rad);

}  // namespace cairn
