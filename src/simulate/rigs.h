#pragma once

#include "simulate/options.h"

namespace cairn {

/// `usual_baseline_m` applies unless the options give one.
std::vector<RigCamera> make_rig(const RigOptions& options, double usual_baseline_m);

}  // namespace cairn
