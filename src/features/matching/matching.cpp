#include "features/matching/matching.h"

#include "base/statistics.h"
#include "features/front_end.h"
#include "features/sift/descriptor.h"

namespace cairn {

std::vector<Match> match_descriptors(std::span<const Descriptor> a, std::span<const Descriptor> b,
                                     const MatchOptions& options, FeatureKind kind) {
  if (b.empty()) return {};
  // Rounding leaves lengths slightly off, so two copies of one descriptor need not reach the nominal product.
  constexpr double kRoundingFloor = 0.002;
  const auto squared_distance = [&](int similarity) {
    return std::max(kRoundingFloor, 2 - 2.0 * similarity / square(kDescriptorLength));
  };
  NearestDescriptors nearest = front_end(kind).nearest(a, b);
  std::vector<Match> matches;
  for (int i = 0; i < count_of(a); ++i) {
    const NearestDescriptors::Query& query = nearest.queries[i];
    const double best = squared_distance(query.similarity);
    if (best > square(options.max_distance)) continue;
    if (best > square(options.max_ratio) * squared_distance(query.second_similarity)) continue;
    int& mutual = nearest.best_similarity_of_target[query.target];
    if (mutual != query.similarity) continue;
    mutual = -1;  // Taken: an equally similar query does not get it too.
    matches.push_back({i, query.target});
  }
  return matches;
}

}  // namespace cairn
