#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "scene/trajectory.h"

namespace cairn {

/// `poses` is sorted and not empty, here and below.
inline std::int64_t duration_ns(std::span<const StampedPose> poses) {
  return poses.back().time_ns - poses.front().time_ns;
}

/// The median of the non-zero steps between times; zero if there are none.
std::int64_t usual_step_ns(std::span<const StampedPose> poses);

/// The longest gap that interpolation bridges by default: a few usual steps.
std::int64_t bridgeable_gap_ns(std::span<const StampedPose> poses);

/// The index of the pose nearest in time, the earlier of two equally near.
std::size_t nearest_in_time(std::span<const StampedPose> poses, std::int64_t time_ns);

/// A time's place between two neighbouring poses.
struct TimeBracket {
  std::size_t before = 0;
  std::size_t after = 0;
  double fraction = 0;
};

/// Nothing outside the poses' times, or inside a gap longer than `max_gap_ns`.
std::optional<TimeBracket> bracket_time(std::span<const StampedPose> poses, std::int64_t time_ns,
                                        std::int64_t max_gap_ns);

}  // namespace cairn
