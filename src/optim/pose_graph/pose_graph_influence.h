#pragma once

#include <vector>

#include "scene/pose_graph.h"

namespace cairn {

/// For each edge, by how much the least total chi-squared is higher with it than without it, to first order and within
/// about 15 %. The graph must be solved for `weights`, which are 0 or 1.
///
/// An edge's own chi-squared cannot tell this: a false loop may bend a supple graph until it fits, and a true one that
/// is left out is off by all the drift that it would remove.
std::vector<double> costs_of_keeping(const PoseGraph& graph, const std::vector<double>& weights);

}  // namespace cairn
