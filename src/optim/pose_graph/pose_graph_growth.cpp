#include "optim/pose_graph/pose_graph_growth.h"

#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_descent.h"

namespace cairn {

void start_by_growing(PoseGraph& graph, const std::vector<double>& weights) {
  constexpr int kSolves = 60;
  constexpr int kStepsEach = 3;
  // An edge comes in with its later pose, and those between poses first.
  const auto turn_of = [&](int e) {
    const PoseEdge& edge = graph.edges[e];
    const bool to_point = graph.nodes[edge.j].is_point;
    return std::tuple(to_point ? edge.i : std::max(edge.i, edge.j), to_point, !edge.trusted);
  };
  std::vector<int> order;
  for (int e = 0; e < count_of(weights); ++e) {
    if (weights[e] > 0) order.push_back(e);
  }
  std::ranges::stable_sort(order, {}, turn_of);
  std::vector<bool> is_placed(graph.nodes.size());
  std::vector<double> so_far(weights.size());
  for (int count = 0; const int e : order) {
    const PoseEdge& edge = graph.edges[e];
    PoseNode& from = graph.nodes[edge.i];
    PoseNode& to = graph.nodes[edge.j];
    if (!is_placed[edge.j] && !to.fixed) {
      to.world_from_node = from.world_from_node * edge.i_from_j;
    } else if (!is_placed[edge.i] && !from.fixed && !to.is_point) {
      from.world_from_node = to.world_from_node * edge.i_from_j.inverse();
    }
    is_placed[edge.i] = is_placed[edge.j] = true;
    so_far[e] = weights[e];
    if (++count % (1 + count_of(order) / kSolves) == 0) descend_pose_graph(graph, so_far, kStepsEach, 1e-2);
  }
}

}  // namespace cairn
