#pragma once

#include <string>

#include "scene/map.h"

namespace cairn {

/// Two keyframes that look like one place, though the map does not link them.
struct Loop {
  int a = 0;
  int b = 0;
  Sim3 a_from_b;  ///< Between the two rigs, each in the units of the map around it.
  int inliers = 0;
  std::string rejection{};   ///< Why it is not believed; empty while it is.
  bool casts_doubt = false;  ///< If it is rejected: a fault of the model explains it better than a look-alike.

  bool accepted() const { return rejection.empty(); }
};

/// What a loop says should happen to the world around b to make it the world around a.
inline Sim3 correction_of(const Map& map, const Loop& loop) {
  return Sim3::from(map.frames[loop.a].rig_from_world.inverse()) * loop.a_from_b *
         Sim3::from(map.frames[loop.b].rig_from_world);
}

}  // namespace cairn
