#pragma once

#include <filesystem>
#include <string>

#include "optim/pose_graph/pose_graph_solver.h"

namespace cairn {

/// Solves a g2o file's graph and writes the result. Returns lines of "key: value". Throws InputError.
std::string solve_graph_file(const std::filesystem::path& input, const std::filesystem::path& output,
                             const PoseGraphOptions& options);

}  // namespace cairn
