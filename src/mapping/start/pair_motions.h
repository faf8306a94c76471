#pragma once

#include <vector>

#include "scene/map.h"

namespace cairn {

/// How two keyframes' first cameras lie to each other, from their tracks alone.
struct PairMotion {
  int a = 0;  ///< Frames.
  int b = 0;
  std::vector<Rigid3> rivals;  ///< b_from_a with unit translation: one, or two for a plane.
  std::vector<int> tracks;     ///< Those that agree with it.
  std::vector<std::pair<Vec3, Vec3>> bearings;
};

/// Of each keyframe with those that share most tracks with it, and with some further off. Each has a baseline.
std::vector<PairMotion> pair_motions(const Map& map, std::uint64_t seed);

}  // namespace cairn
