#include "optim/pose_graph/averaging.h"

#include <Eigen/SparseCholesky>
#include <queue>

#include "base/context.h"
#include "base/statistics.h"
#include "geometry/rotation.h"

namespace cairn {
namespace {

constexpr int kAbsoluteRounds = 8;
constexpr int kAveragingRounds = 14;

/// Of an error in tolerances. The first round has no errors to go by, unless it starts from a tree.
double averaging_weight(double error, int round) {
  return round < kAbsoluteRounds ? 1 / std::max(error, 1.0) : 1 / square(1 + square(error / 2));
}

/// Weighted least squares on differences that are the errors left so far. The graph stays the same.
class DifferenceSolver {
 public:
  explicit DifferenceSolver(int nodes) : nodes_(nodes) {}

  Eigen::MatrixX3d steps(std::span<const MeasuredDifference> errors, bool is_robust, int round) {
    constexpr double kGaugeShare = 1e-10;
    stop_if_cancelled();
    std::vector<Eigen::Triplet<double>> entries;
    Eigen::MatrixX3d pulls = Eigen::MatrixX3d::Zero(nodes_, 3);
    Eigen::VectorXd diagonal = Eigen::VectorXd::Zero(nodes_);
    for (const MeasuredDifference& error : errors) {
      const double weight = error.strength / square(error.tolerance) *
                            (is_robust ? averaging_weight(error.b_minus_a.norm() / error.tolerance, round) : 1);
      entries.emplace_back(std::max(error.a, error.b), std::min(error.a, error.b), -weight);
      diagonal[error.a] += weight;
      diagonal[error.b] += weight;
      pulls.row(error.b) += weight * error.b_minus_a;
      pulls.row(error.a) -= weight * error.b_minus_a;
    }
    for (int node = 0; node < nodes_; ++node)
      entries.emplace_back(node, node, diagonal[node] > 0 ? diagonal[node] * (1 + kGaugeShare) : 1);
    Eigen::SparseMatrix<double> laplacian(nodes_, nodes_);
    laplacian.setFromTriplets(entries.begin(), entries.end());
    if (round == 0) factor_.analyzePattern(laplacian);
    factor_.factorize(laplacian);
    if (factor_.info() != Eigen::Success) return Eigen::MatrixX3d::Zero(nodes_, 3);
    return factor_.solve(pulls);
  }

 private:
  int nodes_;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factor_;
};

/// Prim's method.
std::vector<Quat> rotations_along_tree(int nodes, std::span<const MeasuredRotation> rotations) {
  std::vector<std::vector<int>> edges_of(nodes);
  for (int edge = 0; edge < count_of(rotations); ++edge) {
    for (const int node : {rotations[edge].a, rotations[edge].b}) edges_of[node].push_back(edge);
  }
  std::vector<Quat> node_from_world(nodes, Quat::Identity());
  std::vector<bool> is_reached(nodes);
  std::priority_queue<std::pair<double, int>> frontier;
  const auto reach = [&](int node, const Quat& rotation) {
    is_reached[node] = true;
    node_from_world[node] = rotation.normalized();
    for (const int edge : edges_of[node]) frontier.emplace(rotations[edge].strength, edge);
  };
  for (int root = 0; root < nodes; ++root) {
    if (!is_reached[root]) reach(root, Quat::Identity());
    while (!frontier.empty()) {
      const MeasuredRotation& edge = rotations[frontier.top().second];
      frontier.pop();
      if (!is_reached[edge.b]) reach(edge.b, edge.b_from_a * node_from_world[edge.a]);
      if (!is_reached[edge.a]) reach(edge.a, edge.b_from_a.conjugate() * node_from_world[edge.b]);
    }
  }
  return node_from_world;
}

}  // namespace

std::vector<Vec3> average_differences(int nodes, std::span<const MeasuredDifference> differences) {
  std::vector<Vec3> values(nodes, Vec3::Zero());
  std::vector<MeasuredDifference> errors(differences.begin(), differences.end());
  DifferenceSolver solver(nodes);
  for (int round = 0; round < kAveragingRounds; ++round) {
    for (std::size_t i = 0; i < errors.size(); ++i)
      errors[i].b_minus_a = differences[i].b_minus_a - (values[errors[i].b] - values[errors[i].a]);
    const Eigen::MatrixX3d steps = solver.steps(errors, round > 0, round);
    for (int node = 0; node < nodes; ++node) values[node] += steps.row(node);
  }
  return values;
}

std::vector<Quat> average_rotations(int nodes, std::span<const MeasuredRotation> rotations, double tolerance_rad) {
  std::vector<Quat> node_from_world = rotations_along_tree(nodes, rotations);
  std::vector<MeasuredDifference> errors(rotations.size());
  DifferenceSolver solver(nodes);
  for (int round = 0; round < kAveragingRounds; ++round) {
    for (std::size_t i = 0; i < errors.size(); ++i) {
      const auto& [a, b, b_from_a, strength] = rotations[i];
      errors[i] = {a, b, so3_log(node_from_world[b].conjugate() * b_from_a * node_from_world[a]), tolerance_rad,
                   strength};
    }
    const Eigen::MatrixX3d steps = solver.steps(errors, true, round);
    for (int node = 0; node < nodes; ++node)
      node_from_world[node] = (node_from_world[node] * so3_exp(Vec3(steps.row(node)))).normalized();
  }
  return node_from_world;
}

}  // namespace cairn
