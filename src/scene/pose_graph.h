#pragma once

#include <vector>

#include "geometry/transform.h"

namespace cairn {

/// What may change in each node. All else keeps its given value.
enum class PoseFreedom {
  kSim3,
  kSe3,
  kYawAndPosition,  ///< Rotation about the world's z axis only: for when gravity is known.
  kSe2,             ///< x, y and yaw, of nodes and edges that lie in the plane z = 0.
};

struct PoseNode {
  Sim3 world_from_node;
  bool fixed = false;
  bool is_point = false;  ///< A landmark. Its rotation means nothing, and no edge has information about it.
};

/// A measurement between nodes i and j. Its error is the transform i_from_j^-1 * world_from_i^-1 * world_from_j, as
/// seven numbers: translation (in j's frame and units), rotation (radians for small angles), and the log of the scale.
/// In 3D the rotation is twice the quaternion's vector; for kSe2 it is the angle, and only entries 0, 1 and 5 count.
/// The scale counts only for kSim3.
struct PoseEdge {
  int i = 0;
  int j = 0;
  Sim3 i_from_j;
  Mat7 information = Mat7::Identity();  ///< Of the error; positive semi-definite.
  bool trusted = false;                 ///< Never dropped as an outlier.
};

struct PoseGraph {
  PoseFreedom freedom = PoseFreedom::kSe3;
  std::vector<PoseNode> nodes;
  std::vector<PoseEdge> edges;
};

/// The information of independent errors with these standard deviations.
Mat7 pose_information(double sigma_translation, double sigma_rad, double sigma_log_scale = 1);

/// For each node, the lowest node that edges connect it to. Only edges of positive weight count, if weights are given.
std::vector<int> connected_parts(const PoseGraph& graph, const std::vector<double>& weights = {});

}  // namespace cairn
