#include "optim/pose_graph/pose_graph_start.h"

#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_system.h"

namespace cairn {
namespace {

template <int Rows, int Columns>
using Fixed = Eigen::Matrix<double, Rows, Columns>;

/// One number for how well an edge knows `count` entries of its error.
double mean_information(const PoseEdge& edge, int first, int count) {
  return edge.information.diagonal().segment(first, count).mean();
}

/// Finds for each node the rotation C in the world that best corrects it: C_j = C_i M, with M from the edge. The
/// unknowns are the entries of C', unconstrained; in the plane (D = 2), its first column says all.
template <int D>
void relax_rotations(PoseGraph& graph, const std::vector<double>& weights) {
  constexpr int kColumns = D == 2 ? 1 : 3;
  const Fixed<D, D> identity = Fixed<D, D>::Identity();
  GraphSystem system(graph, weights, D, kColumns);
  for (const int e : system.edges()) {
    const PoseEdge& edge = graph.edges[e];
    const Quat back = graph.nodes[edge.j].world_from_node.rotation *
                      (graph.nodes[edge.i].world_from_node.rotation * edge.i_from_j.rotation).conjugate();
    Fixed<D, D> by_i;
    if constexpr (D == 2) {
      by_i = -Eigen::Rotation2Dd(2 * std::atan2(back.z(), back.w())).matrix();
    } else {
      by_i = -back.toRotationMatrix();
    }
    const double information =
        graph.freedom == PoseFreedom::kSe2 ? mean_information(edge, 5, 1) : mean_information(edge, 3, 3);
    // The error is zero where every C is, so the nodes that stay, whose C is the identity, are what drives the rest.
    Fixed<D, D> error = Fixed<D, D>::Zero();
    if (system.first_row(edge.i) < 0) error += by_i;
    if (system.first_row(edge.j) < 0) error += identity;
    system.add<D, D, kColumns>(edge, error.template leftCols<kColumns>(), by_i, identity,
                               weights[e] * information * identity);
  }
  const Eigen::MatrixXd solution = system.solve(0);
  for (int node = 0; node < count_of(graph.nodes); ++node) {
    const int row = system.first_row(node);
    if (row < 0 || solution.middleRows<D>(row).isZero(0)) continue;
    Quat& rotation = graph.nodes[node].world_from_node.rotation;
    const Quat correction = D == 2 ? so3_exp(-std::atan2(solution(row + 1, 0), solution(row, 0)) * Vec3::UnitZ())
                                   : Quat(nearest_rotation(solution.block<3, 3>(row, 0).transpose()));
    rotation = (correction * rotation).normalized();
  }
}

/// Least squares for values x of the nodes, with x_j - x_i measured by `difference(edge)`. `value(node)` is a row.
template <int K, typename Value, typename Difference>
Eigen::MatrixXd fit_differences(const PoseGraph& graph, const std::vector<double>& weights, int first, int count,
                                const Value& value, const Difference& difference) {
  using One = Fixed<1, 1>;
  GraphSystem system(graph, weights, 1, K);
  const auto held = [&](int node) -> Fixed<1, K> {
    return system.first_row(node) < 0 ? value(graph.nodes[node].world_from_node) : Fixed<1, K>::Zero();
  };
  for (const int e : system.edges()) {
    const PoseEdge& edge = graph.edges[e];
    system.add<1, 1, K>(edge, held(edge.j) - held(edge.i) - difference(edge), One(-1), One(1),
                        One(weights[e] * mean_information(edge, first, count)));
  }
  const Eigen::MatrixXd solution = system.solve(0);
  Eigen::MatrixXd values(graph.nodes.size(), K);
  for (int node = 0; node < values.rows(); ++node) {
    values.row(node) = system.first_row(node) < 0 ? held(node) : Fixed<1, K>(solution.row(system.first_row(node)));
  }
  return values;
}

void fit_node_scales(PoseGraph& graph, const std::vector<double>& weights) {
  const auto log_scale = [](const Sim3& transform) { return Fixed<1, 1>(std::log(transform.scale)); };
  const Eigen::MatrixXd logs = fit_differences<1>(graph, weights, 6, 1, log_scale,
                                                  [&](const PoseEdge& edge) { return log_scale(edge.i_from_j); });
  for (int node = 0; node < logs.rows(); ++node) {
    if (!graph.nodes[node].fixed) graph.nodes[node].world_from_node.scale = std::exp(logs(node, 0));
  }
}

void fit_node_positions(PoseGraph& graph, const std::vector<double>& weights) {
  const Eigen::MatrixXd positions = fit_differences<3>(
      graph, weights, 0, graph.freedom == PoseFreedom::kSe2 ? 2 : 3,
      [](const Sim3& pose) -> Fixed<1, 3> { return pose.translation.transpose(); },
      [&](const PoseEdge& edge) -> Fixed<1, 3> {
        const Sim3& from = graph.nodes[edge.i].world_from_node;
        return from.scale * (from.rotation * edge.i_from_j.translation).transpose();
      });
  for (int node = 0; node < positions.rows(); ++node)
    graph.nodes[node].world_from_node.translation = positions.row(node);
}

}  // namespace

void start_by_chordal_relaxation(PoseGraph& graph, const std::vector<double>& weights) {
  if (graph.freedom == PoseFreedom::kSim3 || graph.freedom == PoseFreedom::kSe3) {
    relax_rotations<3>(graph, weights);
  } else {
    relax_rotations<2>(graph, weights);
  }
  if (graph.freedom == PoseFreedom::kSim3) fit_node_scales(graph, weights);
  fit_node_positions(graph, weights);
}

}  // namespace cairn
