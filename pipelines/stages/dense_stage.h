#pragma once

#include "dense/options.h"
#include "pipelines/run/run_state.h"

namespace cairn {

/// Writes the main model's dense.ply and mesh.ply into the run folder that holds the stage's `folder`, or warns that
/// there is no surface. Returns the figures for stage.json.
Json make_dense_files(RunState& state, const DenseOptions& options, const std::filesystem::path& folder);

}  // namespace cairn
