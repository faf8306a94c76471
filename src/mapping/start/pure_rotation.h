#pragma once

#include "features/matching/view_pair.h"

namespace cairn {

enum class Baseline { kNone, kUnclear, kClear };

/// Whether a verified pair's matches fit any epipolar geometry more closely than they fit a camera that only turned,
/// with some ordinary lens. With the wrong focal length, a turn looks like a step past a curved wall.
Baseline baseline_with_any_lens(const Map& map, const ViewPair& pair);

}  // namespace cairn
