#include "planar/laser/planar_graph.h"

namespace cairn {

PoseGraph planar_graph_of(std::span<const Rigid2> poses) {
  PoseGraph graph{PoseFreedom::kSe2, {}, {}};
  for (const Rigid2& pose : poses) graph.nodes.push_back({Sim3::from(pose.spatial())});
  return graph;
}

std::vector<Rigid2> planar_poses_of(const PoseGraph& graph) {
  std::vector<Rigid2> poses(graph.nodes.size());
  std::ranges::transform(graph.nodes, poses.begin(),
                         [](const PoseNode& node) { return Rigid2::of(node.world_from_node.move({})); });
  return poses;
}

PoseEdge planar_edge(int i, int j, const Rigid2& i_from_j, const Mat3& information, bool trusted) {
  constexpr std::array kEntries{0, 1, 5};
  const Mat3 vector_by_error = i_from_j.product_by_other();
  PoseEdge edge{i, j, Sim3::from(i_from_j.spatial()), Mat7::Zero(), trusted};
  edge.information(kEntries, kEntries) = vector_by_error.transpose() * information * vector_by_error;
  return edge;
}

}  // namespace cairn
