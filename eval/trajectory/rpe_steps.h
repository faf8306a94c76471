#pragma once

#include <vector>

#include "eval/trajectory/options.h"
#include "eval/trajectory/pose_errors.h"

namespace cairn {

/// The steps over which the relative pose error is taken, chosen along the estimate. docs/evaluation.md defines them.
std::vector<PoseStep> choose_rpe_steps(const PosePairs& pairs, const RpeStep& step);

}  // namespace cairn
