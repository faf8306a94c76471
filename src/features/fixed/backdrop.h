#pragma once

#include "features/matching/view_pair.h"

namespace cairn {

/// Takes out of unverified pairs the room behind a turntable, where the camera is held by hand and so keeps no pixel in
/// place. That room is what all photos show from about the same place, however far apart they were taken, and whose
/// matches contradict the epipolar geometry of the rest. Returns the number of photos that have one.
int drop_backdrop_matches(const Map& map, std::span<ViewPair> pairs, std::uint64_t seed);

}  // namespace cairn
