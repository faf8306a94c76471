#pragma once

#include <filesystem>
#include <string>

#include "optim/pose_graph/pose_graph_solver.h"

namespace cairn {

struct SolvedGraph {
  PoseGraphSummary summary;
  std::string text;  ///< Lines of "key: value".
};

/// Solves a g2o file's graph and writes the result. Throws InputError.
SolvedGraph solve_graph_file(const std::filesystem::path& input, const std::filesystem::path& output,
                             const PoseGraphOptions& options);

}  // namespace cairn
