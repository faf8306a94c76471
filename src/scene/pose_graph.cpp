#include "scene/pose_graph.h"

#include <numeric>

#include "base/statistics.h"

namespace cairn {

Mat7 pose_information(double sigma_translation, double sigma_rad, double sigma_log_scale) {
  Vec7 sigmas;
  sigmas << Vec3::Constant(sigma_translation), Vec3::Constant(sigma_rad), sigma_log_scale;
  return sigmas.cwiseAbs2().cwiseInverse().asDiagonal();
}

std::vector<int> connected_parts(const PoseGraph& graph, const std::vector<double>& weights) {
  std::vector<int> parents(graph.nodes.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](int node) {
    while (parents[node] != node) node = parents[node] = parents[parents[node]];
    return node;
  };
  for (int e = 0; e < count_of(graph.edges); ++e) {
    if (!weights.empty() && weights[e] <= 0) continue;
    const int a = root(graph.edges[e].i);
    const int b = root(graph.edges[e].j);
    parents[std::max(a, b)] = std::min(a, b);
  }
  for (int node = 0; node < count_of(parents); ++node) parents[node] = root(node);
  return parents;
}

}  // namespace cairn
