#pragma once

#include "features/pair_selection.h"
#include "features/view_pair.h"
#include "io/map_images.h"

namespace cairn {

struct ViewMatchingOptions {
  PairSelectionOptions pairs;
  MatchOptions descriptors;
  double max_cycle_error_deg = 7;
};

struct ViewMatches {
  int tried = 0;
  int broke_cycles = 0;
  std::vector<ViewPair> pairs;  ///< Verified, the strongest first.
};

/// Matches the images that were not tracked among themselves, and tracked keyframes across the breaks in their tracks;
/// then joins the matches into the map's tracks. Guessed focal lengths are improved on the way.
ViewMatches match_views(Map& map, const MapImages& images, const ViewMatchingOptions& options, std::uint64_t seed);

}  // namespace cairn
