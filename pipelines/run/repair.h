#pragma once

#include "pipelines/run/run_state.h"

namespace cairn {

struct Finish {
  bool closes_loops = true;
  bool in_time_order = false;  ///< The models presume that the images are, whatever their layout says.
};

/// Takes a state's grown models to their end, and adds to its doubts.
using Finisher = std::function<void(const Finish&)>;

/// Makes the models again in other ways, until one leaves no doubt; failing that, cuts the main model at its tears.
/// Without a doubt, a `misgiving` or a main model of few frames gets a second opinion from the other front end. The
/// state is left as it was if nothing helps. Returns whether the views have new keypoints.
bool repair_model(RunState& state, const std::string& misgiving, const Finisher& finish);

}  // namespace cairn
