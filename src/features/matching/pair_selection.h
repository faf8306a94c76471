#pragma once

#include <optional>
#include <span>

#include "scene/map.h"
#include "scene/recording.h"

namespace cairn {

struct PairSelectionOptions {
  int all_pairs_up_to = 24;  ///< Images.
  int by_order = 4;          ///< The next images in name or time order.
  int by_gps = 6;
  int by_look = 14;   ///< The most similar images by the vocabulary tree.
  int strongest = 7;  ///< Of an image's candidates, those that are matched in full.
};

/// Pairs of the given views that are worth matching in full, as their largest features show, each once and with the
/// lower view first. `gps` is by view.
std::vector<std::pair<int, int>> select_pairs(const Map& map, std::span<const int> views,
                                              std::span<const std::optional<GpsFix>> gps,
                                              const PairSelectionOptions& options, std::uint64_t seed);

}  // namespace cairn
