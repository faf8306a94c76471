#pragma once

#include "scene/map.h"

namespace cairn {

/// Nothing that carries a camera gains and sheds so many times its speed from one frame to the next. A few dropped
/// frames without time stamps stay below it.
constexpr double kJumpExcess = 5;

/// In their piece's units a second.
double speed_between(const Frame& from, const Frame& to);

/// From one posed frame of a sequence to the next.
struct PathStep {
  int from = 0;
  int to = 0;
  double excess = 0;  ///< Its speed, as a multiple of the usual one around it.
};

std::vector<PathStep> path_steps(const Map& map, int piece, int recording);

}  // namespace cairn
