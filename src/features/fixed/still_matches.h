#pragma once

#include <functional>

#include "features/matching/view_pair.h"

namespace cairn {

/// Whether a match stays at its pixel, in two images of one size.
bool is_still(const Map& map, int view_a, int view_b, const Match& match);

/// Whether most of the matches that are `chosen` contradict the epipolar geometry of the others. Both must be many.
bool contradicts_the_rest(const Map& map, const ViewPair& pair, const std::function<bool(const Match&)>& chosen,
                          std::uint64_t seed);

/// Takes out of unverified pairs what is fixed to the camera: a caption, or the room behind a turntable. Two photos
/// show that there is such a thing if some matches stay at their pixels, against the epipolar geometry of those that
/// move. Returns the number of photos that have one.
int drop_still_matches(const Map& map, std::span<ViewPair> pairs, std::uint64_t seed);

}  // namespace cairn
