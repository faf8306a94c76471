#pragma once

#include <span>

#include "geometry/planar_pose.h"
#include "scene/pose_graph.h"

namespace cairn {

PoseGraph planar_graph_of(std::span<const Rigid2> poses);
std::vector<Rigid2> planar_poses_of(const PoseGraph& graph);

/// `information` is that of the vector of i_from_j.
PoseEdge planar_edge(int i, int j, const Rigid2& i_from_j, const Mat3& information, bool trusted);

}  // namespace cairn
