#pragma once

#include <memory>
#include <vector>

#include "optim/linear/linear_solver.h"
#include "scene/pose_graph.h"

namespace cairn {

/// The normal equations of a graph: N unknowns for each node that may move, and a block for each edge that has weight.
/// In a part of the graph with no fixed node, the first node stays where it is.
class GraphSystem {
 public:
  GraphSystem(const PoseGraph& graph, const std::vector<double>& weights, int block_size, int right_sides = 1);

  /// The edges that have weight and join two different nodes.
  const std::vector<int>& edges() const { return edges_; }
  /// The node's first row in the solution, or -1 if it stays.
  int first_row(int node) const { return blocks_[node] < 0 ? -1 : blocks_[node] * matrix_.block_size(); }

  void clear();

  /// Adds the cost r' W r of an edge, where r = error + by_i x_i + by_j x_j. Each column of `error` is its own problem.
  template <int R, int N, int K>
  void add(const PoseEdge& edge, const Eigen::Matrix<double, R, K>& error, const Eigen::Matrix<double, R, N>& by_i,
           const Eigen::Matrix<double, R, N>& by_j, const Eigen::Matrix<double, R, R>& weight) {
    const bool in_order = blocks_[edge.i] < blocks_[edge.j];
    const int low = blocks_[in_order ? edge.i : edge.j];
    const int high = blocks_[in_order ? edge.j : edge.i];
    const auto& by_high = in_order ? by_j : by_i;
    const auto add_node = [&](int block, const Eigen::Matrix<double, R, N>& by_node) {
      const Eigen::Matrix<double, N, R> weighted = by_node.transpose() * weight;
      matrix_.block<N>(matrix_.row_begin(block)).noalias() += weighted * by_node;
      right_side_.block<N, K>(block * N, 0).noalias() -= weighted.lazyProduct(error);
      if (block != high) matrix_.block<N>(matrix_.entry(block, high)).noalias() += weighted * by_high;
    };
    if (low >= 0) add_node(low, in_order ? by_i : by_j);
    if (high >= 0) add_node(high, by_high);
  }

  /// The x that minimises the cost, after the diagonal has grown by `damping` times itself. It grows further if the
  /// system is singular, and x is zero if that does not help.
  Eigen::MatrixXd solve(double damping);

 private:
  void damp(double damping);

  std::vector<int> blocks_;
  std::vector<int> edges_;
  BlockMatrix matrix_;
  Eigen::MatrixXd right_side_;
  std::unique_ptr<LinearSolver> solver_;
};

}  // namespace cairn
