#pragma once

#include "pipelines/run/run_state.h"

// A stage's state.bin: all that the stage leaves beside map.bin and its other files. Only the build that wrote one
// reads it.
namespace cairn {

/// What a stage had to say.
struct StageAccount {
  std::string figures;  ///< The text of stage.json, without scores.
  std::vector<std::string> warnings;
};

void write_stage_state(const std::filesystem::path& folder, const RunState& state, const StageAccount& account);

/// Brings the state from before a stage to where the stage left it, from the files in the stage's folder. Throws
/// InputError, with the state unchanged, if one cannot be read.
StageAccount restore_stage(const std::filesystem::path& folder, bool has_descriptors, RunState& state);

}  // namespace cairn
