#pragma once

#include <optional>
#include <vector>

#include "scene/pose_graph.h"

namespace cairn {

/// Weights for a start that no false edge can spoil: the trusted edges, and faintly those that join what they leave
/// apart.
std::vector<double> backbone_weights(const PoseGraph& graph);

/// Returns 1 for each edge to keep and 0 for each to drop, and leaves the graph nearly solved for them.
/// `outlier_chi2` is as in PoseGraphOptions. Adds its steps to `iterations`.
std::vector<double> choose_consistent_edges(PoseGraph& graph, std::optional<double> outlier_chi2, int& iterations);

}  // namespace cairn
