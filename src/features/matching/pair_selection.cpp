#include "features/matching/pair_selection.h"

#include <algorithm>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "features/fixed/still_matches.h"
#include "features/front_end.h"
#include "features/matching/matching.h"
#include "features/retrieval/retrieval.h"

namespace cairn {
namespace {

/// A video's frames look more like each other than like any photo. So pairs of one of each do not compete with the
/// rest.
int joins_photo_and_video(const Map& map, int a, int b) {
  return map.is_tracked(map.views[a].frame) != map.is_tracked(map.views[b].frame) ? 1 : 0;
}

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
  const auto largest = [&](int view) {
    constexpr std::size_t kAtLeast = 600;
    const std::span<const Descriptor> all = detected_descriptors(map, view);
    return all.first(std::max(all.size() / 4, std::min(all.size(), kAtLeast)));
  };
  const std::array compared{largest(a), largest(b)};
  std::vector<Match> matches = match_descriptors(compared[0], compared[1], {.max_ratio = 0.75}, map.feature_kind);
  for (Match& match : matches) {
    match.a += static_cast<int>(compared[0].data() - map.views[a].descriptors.data());
    match.b += static_cast<int>(compared[1].data() - map.views[b].descriptors.data());
  }
  return static_cast<int>(
      std::ranges::count_if(matches, [&](const Match& match) { return !is_still(map, a, b, match); }));
}

/// Keeps each view's strongest pairs, and neighbours in order, which may hold a chain together on small features alone.
void keep_strongest_pairs(const Map& map, std::vector<std::pair<int, int>>& pairs, int per_view) {
  auto ranked = parallel_map(pairs.size(), [&](std::size_t i) {
    return std::pair{-quick_match_count(map, pairs[i].first, pairs[i].second), pairs[i]};
  });
  std::ranges::sort(ranked);
  std::vector<std::array<int, 2>> seen(map.views.size());
  pairs.clear();
  for (const auto& [weakness, pair] : ranked) {
    const auto [a, b] = pair;
    const bool are_neighbours = map.views[b].frame - map.views[a].frame <= 2;
    const int kind = joins_photo_and_video(map, a, b);
    if (std::min(seen[a][kind]++, seen[b][kind]++) < per_view || are_neighbours) pairs.push_back(pair);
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
    for (const int view : views) descriptors.push_back(detected_descriptors(map, view));
    index.emplace(descriptors, seed, map.feature_kind);
  }
  const auto partners = parallel_map(count, [&](int image) {
    std::vector<int> chosen = nearest_by_gps(gps, image, options.by_gps);
    for (int next = image + 1; next < count && (all_pairs || next <= image + options.by_order); ++next)
      chosen.push_back(next);
    const std::vector<SimilarImage> similar = index ? index->similar_to(image) : std::vector<SimilarImage>();
    std::array<int, 2> taken{};
    for (const SimilarImage& other : similar) {
      if (taken[joins_photo_and_video(map, views[image], views[other.image])]++ < options.by_look)
        chosen.push_back(other.image);
    }
    return chosen;
  });
  std::vector<std::pair<int, int>> pairs;
  for (int image = 0; image < count; ++image) {
    for (const int other : partners[image]) pairs.emplace_back(std::minmax(views[image], views[other]));
  }
  sort_unique(pairs);
  if (count > options.strongest + 1) keep_strongest_pairs(map, pairs, options.strongest);
  return pairs;
}

}  // namespace cairn
