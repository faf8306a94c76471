#include "optim/pose_graph/pose_graph_solver.h"

#include <algorithm>

#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_descent.h"
#include "optim/pose_graph/pose_graph_error.h"
#include "optim/pose_graph/pose_graph_growth.h"
#include "optim/pose_graph/pose_graph_outliers.h"
#include "optim/pose_graph/pose_graph_start.h"

namespace cairn {

PoseGraphSummary solve_pose_graph(PoseGraph& graph, const PoseGraphOptions& options) {
  PoseGraphSummary summary;
  for (const double chi2 : chi2_of_edges(graph)) summary.initial_chi2 += chi2;
  std::vector<double> weights(graph.edges.size(), 1);
  if (options.robust && !std::ranges::all_of(graph.edges, &PoseEdge::trusted)) {
    if (options.chordal_start) start_by_chordal_relaxation(graph, backbone_weights(graph));
    weights = choose_consistent_edges(graph, options.outlier_chi2, summary.iterations);
  } else if (options.chordal_start && std::ranges::any_of(graph.nodes, &PoseNode::is_point)) {
    start_by_growing(graph, weights);
  } else if (options.chordal_start) {
    start_by_chordal_relaxation(graph, weights);
  }
  const DescentSummary descent = descend_pose_graph(graph, weights, options.max_iterations, options.tolerance);
  summary.iterations += descent.iterations;
  summary.converged = descent.converged;
  summary.edge_chi2 = chi2_of_edges(graph);
  for (int e = 0; e < count_of(weights); ++e) {
    if (weights[e] > 0) {
      summary.final_chi2 += summary.edge_chi2[e];
    } else {
      summary.dropped_edges.push_back(e);
    }
  }
  return summary;
}

}  // namespace cairn
