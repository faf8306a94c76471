#pragma once

#include <vector>

#include "scene/map.h"

namespace cairn {

/// What a frame's cameras do, by their places among its views.
struct RigRoles {
  std::vector<int> leaders;  ///< They find keypoints of their own: the first, and all that mostly look elsewhere.
  std::vector<std::pair<int, int>> partners;  ///< A leader, and a camera in which its keypoints are looked for.
};

RigRoles rig_roles(const Map& map, int frame);

}  // namespace cairn
