#pragma once

#include <vector>

#include "scene/pose_graph.h"

namespace cairn {

struct DescentSummary {
  int iterations = 0;
  bool converged = false;
};

/// Lowers the sum of each edge's weight times its chi-squared, by Gauss-Newton steps that are shortened, and then
/// damped, where they fail. It has converged once a step gains less than `tolerance` of the sum.
DescentSummary descend_pose_graph(PoseGraph& graph, const std::vector<double>& weights, int max_iterations,
                                  double tolerance);

}  // namespace cairn
