#pragma once

#include <cstdint>
#include <vector>

#include "scene/trajectory.h"

namespace cairn {

struct TimeLags {
  std::vector<std::int64_t> offsets_ns;  ///< To add to the estimate's times; the likeliest first.
  std::int64_t resolution_ns = 0;
};

/// The few clock offsets, of any size, at which the two trajectories' speeds or rates of turn correlate better than at
/// `given_ns`. Speed ignores the world's frame and scale; the rate of turn also ignores the body's frame, inversion and
/// the quaternion's order.
TimeLags likely_time_lags(const Trajectory& reference, const Trajectory& estimate, std::int64_t given_ns);

}  // namespace cairn
