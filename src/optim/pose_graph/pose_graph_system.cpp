#include "optim/pose_graph/pose_graph_system.h"

#include "base/statistics.h"

namespace cairn {
namespace {

/// Numbers the nodes that may move, and gives the others -1.
std::vector<int> number_free_nodes(const PoseGraph& graph, const std::vector<double>& weights) {
  const std::vector<int> parts = connected_parts(graph, weights);
  std::vector<bool> is_held(parts.size());
  for (int node = 0; node < count_of(parts); ++node) {
    if (graph.nodes[node].fixed) is_held[parts[node]] = true;
  }
  std::vector<int> blocks(parts.size(), -1);
  for (int node = 0, next = 0; node < count_of(parts); ++node) {
    const bool is_anchor = !graph.nodes[node].is_point && !is_held[parts[node]];
    if (is_anchor) is_held[parts[node]] = true;
    if (!graph.nodes[node].fixed && !is_anchor) blocks[node] = next++;
  }
  return blocks;
}

}  // namespace

GraphSystem::GraphSystem(const PoseGraph& graph, const std::vector<double>& weights, int block_size, int right_sides)
    : blocks_(number_free_nodes(graph, weights)) {
  std::vector<std::vector<int>> columns(std::ranges::count_if(blocks_, [](int block) { return block >= 0; }));
  for (int e = 0; e < count_of(graph.edges); ++e) {
    const PoseEdge& edge = graph.edges[e];
    if (weights[e] <= 0 || edge.i == edge.j) continue;
    edges_.push_back(e);
    const auto [low, high] = std::minmax(blocks_[edge.i], blocks_[edge.j]);
    if (low >= 0) columns[low].push_back(high);
  }
  matrix_ = BlockMatrix(block_size, std::move(columns));
  right_side_.setZero(matrix_.size(), right_sides);
  solver_ = make_linear_solver(matrix_, LinearBackEnd::kDirect);
}

void GraphSystem::clear() {
  matrix_.set_zero();
  right_side_.setZero();
}

void GraphSystem::damp(double damping) {
  const int n = matrix_.block_size();
  for (int row = 0; row < matrix_.size(); ++row) {
    double& diagonal = matrix_.data(matrix_.row_begin(row / n))[row % n * (n + 1)];
    diagonal = diagonal > 0 ? diagonal * (1 + damping) : 1;  // An unknown that nothing measures stays as it is.
  }
}

Eigen::MatrixXd GraphSystem::solve(double damping) {
  constexpr double kLeastRescue = 1e-12;
  constexpr double kRescueGrowth = 100;
  Eigen::MatrixXd solution = Eigen::MatrixXd::Zero(right_side_.rows(), right_side_.cols());
  if (solution.size() == 0) return solution;
  for (damp(damping); !solver_->factorise(matrix_); damp(damping)) {
    if (damping > 1) return solution;
    damping = std::max(kLeastRescue, damping * kRescueGrowth);
  }
  for (int k = 0; k < solution.cols(); ++k) solution.col(k) = solver_->solve(right_side_.col(k));
  return solution;
}

}  // namespace cairn
