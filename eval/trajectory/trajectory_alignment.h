#pragma once

#include <optional>

#include "eval/trajectory/options.h"
#include "eval/trajectory/pose_pairs.h"

namespace cairn {

struct TrajectoryAlignment {
  Sim3 reference_from_estimate;
  /// The reference's size over the estimate's, whether it was applied or not. Nothing without motion.
  std::optional<double> best_scale;
  bool motionless = false;  ///< One of the paths stays in one place, apart from jitter.
  bool free_roll = false;   ///< The path is so straight that its positions hardly fix the turn about it.
  /// With free_roll: the further turn about the path that would fit the orientations best.
  double roll_to_orientations_deg = 0;
};

/// Fits the first `count` pairs, or all for 0. What positions leave wholly free is taken from the orientations.
TrajectoryAlignment align_trajectories(const PosePairs& pairs, AlignMode mode, std::size_t count = 0);

}  // namespace cairn
