#pragma once

#include "eval/trajectory/association.h"

namespace cairn {

/// The corrections under which the two trajectories agree best. They equal `options.corrections` except where a change
/// fits far better, or where `options.estimated` asks for a time offset or a body transform.
Corrections diagnose(const Trajectory& reference, const Trajectory& estimate, PairedBy method,
                     const EvalOptions& options);

/// What the differences between the two mean, in words.
std::string explain_corrections(const Corrections& given, const Corrections& better);

}  // namespace cairn
