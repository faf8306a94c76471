#include "features/retrieval/vocabulary.h"

#include "base/parallel.h"
#include "base/random.h"
#include "base/statistics.h"
#include "features/matching/clustered_search.h"

namespace cairn {
namespace {

/// k-means on the sphere.
PackedDescriptors cluster_descriptors(std::span<const Descriptor> descriptors, int count, Random random) {
  constexpr int kRounds = 5;
  std::vector<Descriptor> centres(std::min(count, count_of(descriptors)));
  for (Descriptor& centre : centres) centre = descriptors[random.below(descriptors.size())];
  for (int round = 0; round < kRounds; ++round) {
    const std::vector<std::vector<int>> members = members_of_centres(descriptors, PackedDescriptors(centres));
    for (std::size_t i = 0; i < centres.size(); ++i) {
      centres[i] =
          members[i].empty() ? descriptors[random.below(descriptors.size())] : mean_descriptor(descriptors, members[i]);
    }
  }
  return PackedDescriptors(centres);
}

}  // namespace

Vocabulary::Vocabulary(std::span<const Descriptor> sample, int branching, std::uint64_t seed)
    : branching_(branching), root_(cluster_descriptors(sample, branching, Random(seed))) {
  const std::vector<std::vector<int>> members = members_of_centres(sample, root_);
  branches_ = parallel_map(members.size(), [&](std::size_t branch) {
    return cluster_descriptors(chosen_descriptors(sample, members[branch]), branching, Random(seed, branch + 1));
  });
}

std::vector<int> Vocabulary::words_of(std::span<const Descriptor> descriptors) const {
  std::vector<int> words(descriptors.size());
  const std::vector<std::vector<int>> in_branch = members_of_centres(descriptors, root_);
  for (int branch = 0; branch < count_of(in_branch); ++branch) {
    if (in_branch[branch].empty()) continue;
    for (const int i : in_branch[branch]) words[i] = branch * branching_;
    if (branches_[branch].size() == 0) continue;
    const NearestDescriptors nearest =
        nearest_descriptors(chosen_descriptors(descriptors, in_branch[branch]), branches_[branch]);
    for (std::size_t i = 0; i < nearest.queries.size(); ++i) words[in_branch[branch][i]] += nearest.queries[i].target;
  }
  return words;
}

}  // namespace cairn
