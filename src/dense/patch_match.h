#pragma once

#include "dense/window_score.h"

namespace cairn {

struct StereoSource {
  const MatchPyramid* pyramid;
  Rigid3 source_from_reference;
};

/// The depth of every second pixel of `reference`, or zero where nothing matches, by PatchMatch with slanted windows
/// (Bleyer, Rhemann and Rother, 2011) from coarse to fine. `points` are known ones in the reference's frame: they start
/// the search and set its range. Needs at least one source.
FloatImage match_depth(const MatchPyramid& reference, std::span<const StereoSource> sources,
                       std::span<const Vec3f> points, std::uint64_t seed);

}  // namespace cairn
