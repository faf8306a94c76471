#pragma once

#include <filesystem>
#include <string>

#include "pipelines/run_state.h"

namespace cairn {

/// Of the run folder's JSON files and layout.
constexpr int kRunFormatVersion = 1;

/// Makes the output folder ready: an earlier run's files go, and anything else in their way is an InputError, as is an
/// output inside an input. Then writes manifest.json.
void open_run_folder(const RunOptions& options, const RunState& state);

/// trajectory.txt and points.ply of one piece; with several inputs, also trajectories/N.txt for each, from 1.
void write_model(const std::filesystem::path& folder, const Map& map, int piece);

/// The main model's files, cameras.json, and models/N for each further piece.
void write_final_models(const std::filesystem::path& folder, const Map& map);

}  // namespace cairn
