#pragma once

#include "planar/laser/laser_track.h"

namespace cairn {

struct LaserLoop {
  int old_scan = 0;
  int new_scan = 0;
  int fits = 0;
  const char* rejection = nullptr;
};

/// Finds the places that the robot returns to, and moves the track so that they meet.
std::vector<LaserLoop> close_laser_loops(const LaserLog& log, LaserTrack& track);

}  // namespace cairn
