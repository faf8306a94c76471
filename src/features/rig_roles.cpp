#include "features/rig_roles.h"

#include <algorithm>

#include "base/statistics.h"
#include "geometry/cameras/lens_fit.h"

namespace cairn {

RigRoles rig_roles(const Map& map, int frame) {
  constexpr double kMostlyCovered = 0.7;  // Stereo pairs reach 0.9. Keypoints of its own would add little but time.
  constexpr double kSomeOverlap = 0.1;
  const std::vector<int>& views = map.frames[frame].views;
  const auto b_from_a = [&](int a, int b) {
    return map.cameras[map.views[views[b]].camera].cam_from_rig *
           map.cameras[map.views[views[a]].camera].cam_from_rig.inverse();
  };
  const auto overlap = [&](int a, int b) {
    return overlap_share(map.intrinsics(views[a]), map.intrinsics(views[b]), b_from_a(a, b).rotation);
  };
  RigRoles roles;
  for (int slot = 0; slot < count_of(views); ++slot) {
    double covered = 0;
    for (const int leader : roles.leaders) {
      const double share = overlap(slot, leader);
      covered = std::max(covered, share);
      const bool overlaps = share > kSomeOverlap || overlap(leader, slot) > kSomeOverlap;
      if (overlaps && !b_from_a(leader, slot).translation.isZero()) roles.partners.emplace_back(leader, slot);
    }
    if (covered < kMostlyCovered) roles.leaders.push_back(slot);
  }
  return roles;
}

}  // namespace cairn
