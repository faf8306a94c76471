#include "scene/pose_graph.h"

#include "base/disjoint_sets.h"
#include "base/statistics.h"

namespace cairn {

Mat7 pose_information(double sigma_translation, double sigma_rad, double sigma_log_scale) {
  Vec7 sigmas;
  sigmas << Vec3::Constant(sigma_translation), Vec3::Constant(sigma_rad), sigma_log_scale;
  return sigmas.cwiseAbs2().cwiseInverse().asDiagonal();
}

std::vector<int> connected_parts(const PoseGraph& graph, const std::vector<double>& weights) {
  DisjointSets sets(graph.nodes.size());
  for (int e = 0; e < count_of(graph.edges); ++e) {
    if (weights.empty() || weights[e] > 0) sets.join(graph.edges[e].i, graph.edges[e].j);
  }
  std::vector<int> parts(graph.nodes.size());
  for (int node = 0; node < count_of(parts); ++node) parts[node] = sets.lowest_with(node);
  return parts;
}

}  // namespace cairn
