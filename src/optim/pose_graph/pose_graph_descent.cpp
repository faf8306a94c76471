#include "optim/pose_graph/pose_graph_descent.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_error.h"
#include "optim/pose_graph/pose_graph_system.h"

namespace cairn {
namespace {

template <std::size_t R, std::size_t N>
class GraphDescent {
 public:
  GraphDescent(PoseGraph& graph, const std::vector<double>& weights, const FreedomEntries<R, N>& entries)
      : graph_(graph), weights_(weights), entries_(entries), system_(graph, weights, N), cost_(cost()) {}

  DescentSummary run(int max_iterations, double tolerance) {
    constexpr double kFirstDamping = 1e-8;
    constexpr double kMostDamping = 1e4;
    constexpr double kDampingRatio = 10;
    constexpr double kNegligibleCost = 1e-18;
    DescentSummary summary;
    double damping = 0;
    while (!summary.converged && summary.iterations < max_iterations) {
      ++summary.iterations;
      const double before = cost_;
      const double negligible = tolerance * before + kNegligibleCost;
      linearise();
      if (take_step(system_.solve(damping), negligible)) {
        summary.converged = before - cost_ <= negligible;
        damping /= kDampingRatio;
      } else {
        summary.converged = damping > kMostDamping && std::isfinite(cost_);
        damping = std::max(kFirstDamping, damping * square(kDampingRatio));
      }
    }
    return summary;
  }

 private:
  double cost() const {
    constexpr std::size_t kEdgesPerChunk = 2048;
    const std::vector<int>& edges = system_.edges();
    return parallel_sum(
        edges.size(), [&](std::size_t k) { return weights_[edges[k]] * edge_chi2(graph_, graph_.edges[edges[k]]); },
        kEdgesPerChunk);
  }

  void linearise() {
    system_.clear();
    for (const int e : system_.edges()) {
      const PoseEdge& edge = graph_.edges[e];
      EdgeJacobians jacobians;
      const Vec7 error = edge_error(graph_, edge, &jacobians);
      system_.add<R, N, 1>(edge, error(entries_.error), jacobians.by_i(entries_.error, entries_.step),
                           jacobians.by_j(entries_.error, entries_.step),
                           weights_[e] * edge.information(entries_.error, entries_.error));
    }
  }

  /// Moves the nodes along `step`, halving it until the cost falls. True also if there is nothing left to gain.
  bool take_step(const Eigen::VectorXd& step, double negligible) {
    constexpr int kMostHalvings = 4;
    const std::vector<PoseNode> start = graph_.nodes;
    for (int halvings = 0; halvings <= kMostHalvings; ++halvings) {
      for (int node = 0; node < count_of(start); ++node) {
        if (system_.first_row(node) < 0) continue;
        Vec7 full = Vec7::Zero();
        full(entries_.step) = step.segment<N>(system_.first_row(node)) / (1 << halvings);
        graph_.nodes[node].world_from_node = stepped_node(start[node].world_from_node, full);
      }
      const double reached = cost();
      if (reached < cost_) {
        cost_ = reached;
        return true;
      }
      graph_.nodes = start;
      if (halvings == 0 && reached <= cost_ + negligible) return true;
    }
    return false;
  }

  PoseGraph& graph_;
  const std::vector<double>& weights_;
  FreedomEntries<R, N> entries_;
  GraphSystem system_;
  double cost_;
};

}  // namespace

DescentSummary descend_pose_graph(PoseGraph& graph, const std::vector<double>& weights, int max_iterations,
                                  double tolerance) {
  return with_freedom(graph.freedom, [&](const auto& entries) {
    return GraphDescent(graph, weights, entries).run(max_iterations, tolerance);
  });
}

}  // namespace cairn
