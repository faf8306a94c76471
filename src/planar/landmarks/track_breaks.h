#pragma once

#include "planar/landmarks/stereo_model.h"

namespace cairn {

struct BrokenTracks {
  VelocityLog log;
  std::vector<int> original_of;  ///< For each of its landmarks.
  int breaks = 0;
  std::map<int, Vec6> bridged_sigmas{};  ///< By step: of the velocities that the steps around have improved.
};

/// A tracker that misses a frame shifts all its tracks alike, which they would pass on as motion. So all tracks are
/// broken at each step where they stand still between moving ones, or contradict the velocities.
BrokenTracks break_at_slips(const StereoModel& model);

}  // namespace cairn
