#pragma once

#include <span>
#include <vector>

#include "features/matching/nearest_descriptors.h"

namespace cairn {

/// A vocabulary tree (Nister and Stewenius, 2006) of two wide levels, which suits the matching kernel.
class Vocabulary {
 public:
  /// Clusters the sample into at most `branching` squared words.
  Vocabulary(std::span<const Descriptor> sample, int branching, std::uint64_t seed);

  int word_count() const { return branching_ * branching_; }
  std::vector<int> words_of(std::span<const Descriptor> descriptors) const;

 private:
  int branching_;
  PackedDescriptors root_;
  std::vector<PackedDescriptors> branches_;
};

}  // namespace cairn
