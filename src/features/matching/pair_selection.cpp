#include "features/matching/pair_selection.h"

#include <algorithm>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "features/fixed/still_matches.h"
#include "features/matching/matching.h"
#include "features/retrieval/retrieval.h"

namespace cairn {
namespace {

std::vector<int> nearest_by_gps(std::span<const std::optional<GpsFix>> gps, int image, int count) {
  if (!gps[image]) return {};
  const double shrink = std::cos(to_radians(gps[image]->latitude_deg));
  std::vector<std::pair<double, int>> others;
  for (int other = 0; other < count_of(gps); ++other) {
    if (other == image || !gps[other]) continue;
    const double east_deg = shrink * std::remainder(gps[other]->longitude_deg - gps[image]->longitude_deg, 360);
    others.emplace_back(square(east_deg) + square(gps[other]->latitude_deg - gps[image]->latitude_deg), other);
  }
  std::vector<int> nearest(std::min(count, count_of(others)));
  std::partial_sort(others.begin(), others.begin() + count_of(nearest), others.end());
  for (std::size_t i = 0; i < nearest.size(); ++i) nearest[i] = others[i].second;
  return nearest;
}

/// A pair's matches among its largest features, which come first: a sixteenth of the work. Those that stay in place
/// say nothing of the overlap.
int quick_match_count(const Map& map, int a, int b) {
  const auto largest = [](const View& view) {
    constexpr std::size_t kAtLeast = 600;
    const std::size_t count = view.descriptors.size();
    return std::span(view.descriptors).first(std::max(count / 4, std::min(count, kAtLeast)));
  };
  const std::vector<Match> matches =
      match_descriptors(largest(map.views[a]), largest(map.views[b]), {.max_ratio = 0.75});
  return static_cast<int>(
      std::ranges::count_if(matches, [&](const Match& match) { return !is_still(map, a, b, match); }));
}

/// Keeps each view's strongest pairs, and neighbours in order, which may hold a chain together on small features alone.
void keep_strongest_pairs(const Map& map, std::vector<std::pair<int, int>>& pairs, int per_view) {
  auto ranked = parallel_map(pairs.size(), [&](std::size_t i) {
    return std::pair{-quick_match_count(map, pairs[i].first, pairs[i].second), pairs[i]};
  });
  std::ranges::sort(ranked);
  std::vector<int> seen(map.views.size());
  pairs.clear();
  for (const auto& [weakness, pair] : ranked) {
    const auto [a, b] = pair;
    const bool are_neighbours = map.views[b].frame - map.views[a].frame <= 2;
    if (std::min(seen[a]++, seen[b]++) < per_view || are_neighbours) pairs.push_back(pair);
  }
}

}  // namespace

std::vector<std::pair<int, int>> select_pairs(const Map& map, std::span<const int> views,
                                              std::span<const std::optional<GpsFix>> gps,
                                              const PairSelectionOptions& options, std::uint64_t seed) {
  const int count = count_of(views);
  const bool all_pairs = count <= options.all_pairs_up_to;
  std::optional<ImageIndex> index;
  if (!all_pairs && options.by_look > 0) {
    std::vector<std::span<const Descriptor>> descriptors;
    for (const int view : views) descriptors.emplace_back(map.views[view].descriptors);
    index.emplace(descriptors, seed);
  }
  const auto partners = parallel_map(count, [&](int image) {
    std::vector<int> chosen = nearest_by_gps(gps, image, options.by_gps);
    for (int next = image + 1; next < count && (all_pairs || next <= image + options.by_order); ++next)
      chosen.push_back(next);
    const std::vector<SimilarImage> similar = index ? index->similar_to(image) : std::vector<SimilarImage>();
    for (int i = 0; i < std::min(options.by_look, count_of(similar)); ++i) chosen.push_back(similar[i].image);
    return chosen;
  });
  std::vector<std::pair<int, int>> pairs;
  for (int image = 0; image < count; ++image) {
    for (const int other : partners[image]) pairs.emplace_back(std::minmax(views[image], views[other]));
  }
  sort_unique(pairs);
  keep_strongest_pairs(map, pairs, options.strongest);
  return pairs;
}

}  // namespace cairn
