// The cost is the edge's error weighed by the covariance of that error after solving. Rather than inverting the normal
// equations, this solves them for many draws of noise on every edge, and takes the covariance of what each is left
// with.
#include "optim/pose_graph/pose_graph_influence.h"

#include <Eigen/Cholesky>

#include "base/parallel.h"
#include "base/random.h"
#include "optim/pose_graph/pose_graph_error.h"
#include "optim/pose_graph/pose_graph_system.h"

namespace cairn {
namespace {

constexpr int kNoiseDraws = 96;

/// An edge's linearisation in units where its noise has unit covariance, with draws of that noise.
template <std::size_t R, std::size_t N>
struct WhitenedEdge {
  WhitenedEdge(const PoseGraph& graph, int index, const FreedomEntries<R, N>& entries) {
    using Square = Eigen::Matrix<double, R, R>;
    const PoseEdge& edge = graph.edges[index];
    const Eigen::LDLT<Square> factor(Square(edge.information(entries.error, entries.error)));
    const Square root = factor.vectorD().cwiseMax(0).cwiseSqrt().asDiagonal() * Square(factor.matrixU()) *
                        Square(factor.transpositionsP() * Square::Identity());
    EdgeJacobians jacobians;
    error = root * edge_error(graph, edge, &jacobians)(entries.error);
    by_i = root * jacobians.by_i(entries.error, entries.step);
    by_j = root * jacobians.by_j(entries.error, entries.step);
    Random random(index);
    for (double& value : noise.reshaped()) value = 2 * random.below(2) - 1;
  }

  Eigen::Matrix<double, R, 1> error;
  Eigen::Matrix<double, R, N> by_i;
  Eigen::Matrix<double, R, N> by_j;
  Eigen::Matrix<double, R, kNoiseDraws> noise;
};

template <std::size_t R, std::size_t N>
std::vector<double> sampled_costs(const PoseGraph& graph, const std::vector<double>& weights,
                                  const FreedomEntries<R, N>& entries) {
  using Square = Eigen::Matrix<double, R, R>;
  constexpr double kLeastVariance = 1e-6;  // An edge that nothing else checks is left with no error at all.
  constexpr std::size_t kEdgesPerChunk = 256;
  GraphSystem system(graph, weights, N, kNoiseDraws);
  for (const int e : system.edges()) {
    const WhitenedEdge<R, N> edge(graph, e, entries);
    system.add<R, N, kNoiseDraws>(graph.edges[e], edge.noise, edge.by_i, edge.by_j, Square::Identity());
  }
  const Eigen::Matrix<double, Eigen::Dynamic, kNoiseDraws, Eigen::RowMajor> steps = system.solve(0);
  const auto cost = [&](int e) {
    WhitenedEdge<R, N> edge(graph, e, entries);
    if (const int row = system.first_row(graph.edges[e].i); row >= 0)
      edge.noise += edge.by_i.lazyProduct(steps.middleRows<N>(row));
    if (const int row = system.first_row(graph.edges[e].j); row >= 0)
      edge.noise += edge.by_j.lazyProduct(steps.middleRows<N>(row));
    // This divisor leaves the inverse unbiased.
    const Square covariance = edge.noise.lazyProduct(edge.noise.transpose()) / (kNoiseDraws - R - 1.0);
    return edge.error.dot((covariance + kLeastVariance * Square::Identity()).llt().solve(edge.error));
  };
  return parallel_map(graph.edges.size(), cost, kEdgesPerChunk);
}

}  // namespace

std::vector<double> costs_of_keeping(const PoseGraph& graph, const std::vector<double>& weights) {
  return with_freedom(graph.freedom, [&](const auto& entries) { return sampled_costs(graph, weights, entries); });
}

}  // namespace cairn
