#pragma once

#include "scene/pose_graph.h"

namespace cairn {

/// Places the nodes in their order, each by an edge from an earlier one, and solves what there is now and then. Where
/// only landmarks close the loops, relaxation has nothing but odometry for the rotations, and lands in a false minimum.
void start_by_growing(PoseGraph& graph, const std::vector<double>& weights);

}  // namespace cairn
