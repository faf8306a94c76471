#pragma once

#include "scene/map.h"

namespace cairn {

/// In their piece's units a second.
double speed_between(const Frame& from, const Frame& to);

/// How far a camera can get from one frame of a sequence to another, given its usual speed. That is five usual steps
/// for the first frame, which allows for a few dropped ones without time stamps, and two for each further one.
double reach_between(const Map& map, int from, int to, double usual_speed);

/// From one posed frame of a sequence to the next.
struct PathStep {
  int from = 0;
  int to = 0;
  double share_of_reach = 0;  ///< Above 1, it is a jump.
};

std::vector<PathStep> path_steps(const Map& map, int piece, int recording);

}  // namespace cairn
