#pragma once

#include "features/matching/view_pair.h"
#include "scene/given_matches.h"

namespace cairn {

/// Another program's keypoints and matches, in a map's terms.
struct GivenFeatures {
  std::vector<std::vector<Keypoint>> keypoints;  ///< By view.
  std::vector<ViewPair> pairs;                   ///< Unverified, each once, rising, and with the lower view first.
};

/// Images go by their names, or by the ends of their paths where that is clear. Warns of those on either side that
/// have no counterpart. Throws InputError, which names `origin`.
GivenFeatures features_for_map(const GivenMatches& given, const Map& map, const std::string& origin);

}  // namespace cairn
