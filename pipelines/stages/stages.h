#pragma once

#include <span>

#include "pipelines/run/run_state.h"

namespace cairn {

struct Stage {
  const char* name;
  bool (*applies)(const RunState&);  ///< Is asked before any stage has run.
  /// Advances the state and returns the figures for stage.json. Other files of its own go into `folder`, which
  /// lies in a draft of the run folder.
  Json (*run)(RunState&, const std::filesystem::path& folder);
};

std::span<const Stage> all_stages();

/// Before the stages: decides which recordings are tracked.
void choose_front_ends(RunState& state);

}  // namespace cairn
