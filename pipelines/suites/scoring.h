#pragma once

#include "pipelines/suites/trial.h"

namespace cairn {

/// Gives each trial its status and figures, from its job's result and its trajectory. A trajectory that cannot be
/// scored is that trial's failure, and no error.
void score_trials(std::vector<Trial>& trials, const BenchFolder& folder);

}  // namespace cairn
