#pragma once

#include "features/matching/view_pair.h"

namespace cairn {

/// Whether a verified pair's matches fit a camera that only turned, with some ordinary lens, about as closely as they
/// fit any epipolar geometry. With the wrong focal length, a turn looks like a step past a curved wall.
bool only_turns_with_some_lens(const Map& map, const ViewPair& pair);

}  // namespace cairn
