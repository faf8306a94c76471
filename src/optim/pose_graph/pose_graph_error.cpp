#include "optim/pose_graph/pose_graph_error.h"

#include <algorithm>

namespace cairn {

Sim3 stepped_node(const Sim3& world_from_node, const Vec7& step) {
  const Vec3 turn = step.segment<3>(3);
  return {world_from_node.scale * std::exp(step[6]), (so3_exp(turn) * world_from_node.rotation).normalized(),
          world_from_node.translation + so3_right_jacobian(-turn) * step.head<3>()};
}

Vec7 edge_error(const PoseGraph& graph, const PoseEdge& edge, EdgeJacobians* jacobians) {
  const Sim3& from = graph.nodes[edge.i].world_from_node;
  const Sim3& to = graph.nodes[edge.j].world_from_node;
  const Quat expected_from_world = (from.rotation * edge.i_from_j.rotation).conjugate();
  const double expected_scale = from.scale * edge.i_from_j.scale;
  const Mat3 by_position = expected_from_world.toRotationMatrix() / expected_scale;
  Quat turn = expected_from_world * to.rotation;
  if (turn.w() < 0) turn.coeffs() = -turn.coeffs();

  const bool is_planar = graph.freedom == PoseFreedom::kSe2;
  const bool has_scale = graph.freedom == PoseFreedom::kSim3;
  Vec7 error;
  error << by_position * (to.translation - from * edge.i_from_j.translation),
      is_planar ? Vec3(0, 0, 2 * std::atan2(turn.z(), turn.w())) : Vec3(2 * turn.vec()),
      has_scale ? std::log(to.scale / expected_scale) : 0;
  if (jacobians == nullptr) return error;

  Mat7& by_j = jacobians->by_j;
  by_j.setIdentity();
  by_j.topLeftCorner<3, 3>() = by_position;
  if (!is_planar) {
    by_j.block<3, 3>(3, 3) =
        (turn.w() * Mat3::Identity() + skew(turn.vec())) * to.rotation.conjugate().toRotationMatrix();
  }
  const Vec3 span = to.translation - from.translation;
  jacobians->by_i = -by_j;
  jacobians->by_i.block<3, 3>(0, 3) = by_position * skew(span);
  jacobians->by_i.block<3, 1>(0, 6) = -by_position * span;
  return error;
}

double edge_chi2(const PoseGraph& graph, const PoseEdge& edge) {
  const Vec7 error = edge_error(graph, edge);
  return error.dot(edge.information * error);
}

std::vector<double> chi2_of_edges(const PoseGraph& graph) {
  std::vector<double> chi2(graph.edges.size());
  std::ranges::transform(graph.edges, chi2.begin(), [&](const PoseEdge& edge) { return edge_chi2(graph, edge); });
  return chi2;
}

}  // namespace cairn
