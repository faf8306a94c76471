#pragma once

#include <span>

#include "pipelines/run_state.h"

namespace cairn {

struct Stage {
  const char* name;
  bool (*applies)(const RunState&);
  /// Advances the state and returns the figures for stage.json. Other files of its own go into `folder`.
  Json (*run)(RunState&, const std::filesystem::path& folder);
};

std::span<const Stage> all_stages();

}  // namespace cairn
