#include "features/matching/clustered_search.h"

#include <cmath>

#include "base/lists.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/sift/descriptor.h"

namespace cairn {
namespace {

CAIRN_KERNEL Descriptor normalised_sum(std::span<const Descriptor> descriptors, std::span<const int> members) {
  std::array<int, 128> sum{};
  for (const int member : members) {
    for (int i = 0; i < 128; ++i) sum[i] += descriptors[member][i];
  }
  std::int64_t squared_length = 1;
  for (const int entry : sum) squared_length += square<std::int64_t>(entry);
  const auto twice_scale = static_cast<float>(2 * kDescriptorLength / std::sqrt(squared_length));
  Descriptor mean;
  for (int i = 0; i < 128; ++i) mean[i] = std::min(127, (static_cast<int>(sum[i] * twice_scale) + 1) / 2);
  return mean;
}

std::vector<Descriptor> spread_descriptors(std::span<const Descriptor> descriptors, int count) {
  std::vector<Descriptor> spread;
  for (const std::size_t i : spread_indices(descriptors.size(), count)) spread.push_back(descriptors[i]);
  return spread;
}

/// Two rounds of k-means on a sample. Further rounds cost more than they save.
PackedDescriptors rough_centres(std::span<const Descriptor> descriptors, int count) {
  constexpr int kSamplesPerCentre = 12;
  const std::vector<Descriptor> sample = spread_descriptors(descriptors, kSamplesPerCentre * count);
  std::vector<Descriptor> centres = spread_descriptors(sample, count);
  for (int round = 0; round < 2; ++round) {
    const std::vector<std::vector<int>> members = members_of_centres(sample, PackedDescriptors(centres));
    for (std::size_t i = 0; i < centres.size(); ++i) {
      if (!members[i].empty()) centres[i] = mean_descriptor(sample, members[i]);
    }
  }
  return PackedDescriptors(centres);
}

void take_in(NearestDescriptors::Query& known, const NearestDescriptors::Query& found) {
  const int second =
      std::max({known.second_similarity, found.second_similarity, std::min(known.similarity, found.similarity)});
  if (found.similarity > known.similarity) known = found;
  known.second_similarity = second;
}

}  // namespace

Descriptor mean_descriptor(std::span<const Descriptor> descriptors, std::span<const int> members) {
  return vectorised([&] { return normalised_sum(descriptors, members); });
}

std::vector<Descriptor> chosen_descriptors(std::span<const Descriptor> descriptors, std::span<const int> indices) {
  std::vector<Descriptor> chosen;
  chosen.reserve(indices.size());
  for (const int index : indices) chosen.push_back(descriptors[index]);
  return chosen;
}

std::vector<std::vector<int>> members_of_centres(std::span<const Descriptor> descriptors,
                                                 const PackedDescriptors& centres) {
  std::vector<std::vector<int>> members(centres.size());
  if (centres.size() == 0) return members;
  const NearestDescriptors nearest = nearest_descriptors(descriptors, centres);
  for (int i = 0; i < count_of(descriptors); ++i)
    members[std::min(nearest.queries[i].target, centres.size() - 1)].push_back(i);
  return members;
}

NearestDescriptors search_nearest_clusters(std::span<const Descriptor> queries, std::span<const Descriptor> targets) {
  constexpr std::size_t kFewDescriptors = 900;  // Below this, clustering saves less than half.
  // These keep about 97 % of the matches that survive verification, for an eighth of the products.
  constexpr int kClustersSearched = 5;
  constexpr double kClustersPerRoot = 1.2;
  if (std::min(queries.size(), targets.size()) < kFewDescriptors)
    return nearest_descriptors(queries, PackedDescriptors(targets));
  constexpr int kBlock = PackedDescriptors::kBlock;
  const int clusters = kBlock * static_cast<int>(std::lround(kClustersPerRoot * std::sqrt(targets.size()) / kBlock));
  const PackedDescriptors centres = rough_centres(targets, clusters);
  const std::vector<std::vector<int>> members = members_of_centres(targets, centres);
  const std::vector<std::vector<int>> askers = queries_near_targets(queries, centres, kClustersSearched);
  NearestDescriptors nearest{std::vector<NearestDescriptors::Query>(queries.size()), std::vector<int>(targets.size())};
  for (int cluster = 0; cluster < clusters; ++cluster) {
    const std::vector<int>& own = members[cluster];
    if (own.empty()) continue;
    NearestDescriptors found = nearest_descriptors(chosen_descriptors(queries, askers[cluster]),
                                                   PackedDescriptors(chosen_descriptors(targets, own)));
    for (std::size_t i = 0; i < found.queries.size(); ++i) {
      found.queries[i].target = own[std::min(found.queries[i].target, count_of(own) - 1)];
      take_in(nearest.queries[askers[cluster][i]], found.queries[i]);
    }
    for (std::size_t i = 0; i < own.size(); ++i)
      nearest.best_similarity_of_target[own[i]] = found.best_similarity_of_target[i];
  }
  return nearest;
}

}  // namespace cairn
