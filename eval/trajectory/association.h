#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "eval/trajectory/options.h"
#include "eval/trajectory/pose_pairs.h"
#include "scene/trajectory.h"

namespace cairn {

enum class PairedBy { kName, kTime, kRow };

std::string_view name_of(PairedBy method);

/// By name if the two share image names, else by time if both have times, else by row. Options about time, if both
/// have times, come before names.
PairedBy choose_pairing(const Trajectory& reference, const Trajectory& estimate, const EvalOptions& options);

struct Association {
  PosePairs pairs;                               ///< Corrected. Empty if no times are common.
  std::vector<std::int64_t> estimate_stamps_ns;  ///< Each pair's estimate's own time, uncorrected.
  /// The share of the reference's poses that are paired or, by time, lie in a short gap between paired poses.
  double coverage = 0;
  std::vector<std::string> warnings;
};

/// By time, each pose of the shorter trajectory takes the nearest of the other. Throws InputError if rows do not match.
Association associate(const Trajectory& reference, const Trajectory& estimate, PairedBy method,
                      const PairingOptions& options, const Corrections& corrections);

}  // namespace cairn
