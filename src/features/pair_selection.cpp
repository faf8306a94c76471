#include "features/pair_selection.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "features/retrieval.h"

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
  std::ranges::sort(pairs);
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  return pairs;
}

}  // namespace cairn
