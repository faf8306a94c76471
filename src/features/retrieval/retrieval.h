#pragma once

#include <span>
#include <vector>

#include "features/retrieval/vocabulary.h"

namespace cairn {

struct SimilarImage {
  int image = 0;
  float score = 0;  ///< From 0 to 1.
};

/// Finds images that look alike, by an inverted index over a vocabulary trained on the images themselves.
class ImageIndex {
 public:
  ImageIndex(const std::vector<std::span<const Descriptor>>& images, std::uint64_t seed,
             FeatureKind kind = FeatureKind::kSift);

  /// The other images that share a word with `image`, the most similar first.
  std::vector<SimilarImage> similar_to(int image) const;
  /// The same for an image that is not in the index.
  std::vector<SimilarImage> similar_to(std::span<const Descriptor> descriptors) const;

 private:
  struct Weighted {
    int index;
    float weight;
  };
  std::vector<int> distinct_words(std::span<const Descriptor> descriptors) const;
  std::vector<Weighted> weighted(const std::vector<int>& words) const;
  std::vector<SimilarImage> ranked(const std::vector<Weighted>& words, int excluded) const;

  FeatureKind kind_;
  Vocabulary vocabulary_;
  std::vector<int> occurrences_;                       ///< By word: how many images have it.
  std::vector<std::vector<Weighted>> words_of_image_;  ///< tf-idf vectors of unit length.
  std::vector<std::vector<Weighted>> images_of_word_;
};

}  // namespace cairn
