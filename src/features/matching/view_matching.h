#pragma once

#include "features/matching/given_features.h"
#include "features/matching/pair_selection.h"
#include "features/matching/view_pair.h"
#include "io/images/map_images.h"
#include "store/unit_store.h"

namespace cairn {

struct ViewMatchingOptions {
  PairSelectionOptions pairs;
  MatchOptions descriptors;
  double max_cycle_error_deg = 7;
  std::shared_ptr<const GivenFeatures> given{};  ///< If set, these take the place of our own features and matches.
};

struct ViewMatches {
  int tried = 0;
  int broke_cycles = 0;
  int views_with_fixed_features = 0;
  std::vector<ViewPair> pairs;  ///< Verified, the strongest first.
};

using ViewIndices = std::vector<std::pair<int, int>>;

/// Where each pair's matches are kept, before and after verification. The store's context must hold the MatchOptions.
struct PairUnits {
  UnitStore& store;
  /// If set, it is asked to put these pairs' unverified matches into the store. Those that it leaves out are made here.
  std::function<void(const ViewIndices& pairs)> delegate = nullptr;
};

/// How a later attempt at a model departs from the first.
struct Rematching {
  bool keeps_lenses = false;  ///< They have been settled since.
  /// If set, it may take out verified pairs before they join into tracks. The strongest come first.
  std::function<void(std::vector<ViewPair>&)> prune = nullptr;
};

/// Matches the images with detected features among themselves, and tracked keyframes across the breaks in their tracks;
/// then joins the matches into the map's tracks. Guessed focal lengths are improved on the way.
ViewMatches match_views(Map& map, const MapImages& images, const ViewMatchingOptions& options, std::uint64_t seed,
                        const PairUnits& units, const Rematching& rematching = {});

/// Each pair's unverified matches, from its unit if it has one. Also the work of PairUnits::delegate.
std::vector<ViewPair> match_pairs(const Map& map, const ViewIndices& chosen, const MatchOptions& options,
                                  const PairUnits& units);

}  // namespace cairn
