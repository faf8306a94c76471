#pragma once

#include <filesystem>
#include <string>

#include "pipelines/resume/inventory.h"
#include "pipelines/run/run_state.h"
#include "pipelines/run/saved_run.h"

namespace cairn {

/// Throws InputError for an output inside an input.
void check_output_place(const RunOptions& options);

/// Throws InputError if files that cairn did not write have the names of this run's, or if the run reads a file that it
/// would replace.
void check_room_for_run(const RunOptions& options, const RunState& state, const Inventory& inventory);

Json manifest_json(const RunOptions& options, const RunState& state, std::span<const RecordingHashes> hashes);

/// trajectory.txt and points.ply of one piece; with several inputs, also trajectories/N.txt for each, from 1.
void write_model(const std::filesystem::path& folder, const Map& map, int piece);

/// The main model's files, cameras.json, and models/N for each further piece.
void write_final_models(const std::filesystem::path& folder, const Map& map, bool has_cameras);

}  // namespace cairn
