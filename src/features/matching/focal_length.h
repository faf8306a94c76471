#pragma once

#include "features/matching/view_pair.h"

namespace cairn {

/// Replaces guessed focal lengths by those that make the pairs' fundamental matrices most nearly essential. A guess
/// stays where the pairs do not tell, as in straight motion.
void estimate_focal_lengths(Map& map, std::span<const ViewPair> pairs, std::uint64_t seed);

}  // namespace cairn
