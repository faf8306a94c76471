#pragma once

#include "loops/closing.h"
#include "pipelines/run/run_state.h"

namespace cairn {

/// The loops stage's work, which a repair does again. `units` keeps the search across an interruption.
LoopSummary close_loops_of(RunState& state, UnitStore& units);

}  // namespace cairn
