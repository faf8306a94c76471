#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "geometry/transform.h"

namespace cairn {

constexpr std::int64_t kNsPerSecond = 1'000'000'000;
constexpr double to_seconds(std::int64_t time_ns) { return static_cast<double>(time_ns) / kNsPerSecond; }
inline std::int64_t to_nanoseconds(double time_s) { return std::llround(time_s * kNsPerSecond); }

struct StampedPose {
  std::int64_t time_ns = 0;
  Rigid3 world_from_cam;
};

/// Poses in time order.
struct Trajectory {
  std::vector<StampedPose> poses;
  std::vector<std::string> names;  ///< Each pose's image, or empty.
  bool has_times = true;           ///< If not, a pose's time is its row, in seconds.
  bool has_rotations = true;
};

}  // namespace cairn
