#pragma once

#include <vector>

#include "scene/pose_graph.h"

namespace cairn {

/// Places the nodes by linear problems whose answers do not depend on where free nodes were: rotations by chordal
/// relaxation (Martinec and Pajdla, 2007), then scales, then positions. Each edge counts by its weight.
void start_by_chordal_relaxation(PoseGraph& graph, const std::vector<double>& weights);

}  // namespace cairn
