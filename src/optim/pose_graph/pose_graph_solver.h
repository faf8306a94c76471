#pragma once

#include <optional>
#include <vector>

#include "scene/pose_graph.h"

namespace cairn {

struct PoseGraphOptions {
  bool chordal_start = true;  ///< If not, the solver starts from the nodes' given values.
  bool robust = false;        ///< Drops edges that are not trusted and disagree with the rest.
  /// The most that keeping one edge may add to the total chi-squared. Unless given, what 99.99 % of correct edges stay
  /// below; or less, where twenty or more untrusted edges show that the information is far too modest.
  std::optional<double> outlier_chi2 = std::nullopt;
  int max_iterations = 200;
  double tolerance = 1e-6;  ///< Of the cost: a smaller gain ends the descent.
};

struct PoseGraphSummary {
  double initial_chi2 = 0;  ///< Of all edges, at the given values.
  double final_chi2 = 0;    ///< Of the edges kept.
  int iterations = 0;
  bool converged = false;
  std::vector<int> dropped_edges;  ///< Rising.
  std::vector<double> edge_chi2;   ///< Of every edge, at the solution.
};

/// Moves the nodes to minimise the sum of the edges' chi-squared. In a part of the graph with no fixed node, the first
/// node stays where it is. The result does not depend on the thread count.
PoseGraphSummary solve_pose_graph(PoseGraph& graph, const PoseGraphOptions& options = {});

}  // namespace cairn
