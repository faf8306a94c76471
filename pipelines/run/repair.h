#pragma once

#include "pipelines/run/run_state.h"

namespace cairn {

/// Takes a state's grown models to their end, and sets its doubts. With `true`, loops are closed first.
using Finisher = std::function<void(bool closes_loops)>;

/// Makes the models again in other ways, until one leaves no doubt; failing that, cuts the main model at its tears. The
/// state is left as it was if nothing helps. Returns whether the views have new keypoints.
bool repair_model(RunState& state, const Finisher& finish);

}  // namespace cairn
