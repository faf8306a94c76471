#include "features/retrieval/retrieval.h"

#include <algorithm>
#include <cmath>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/random.h"
#include "base/statistics.h"
#include "features/front_end.h"

namespace cairn {
namespace {

std::vector<Descriptor> as_vectors(std::vector<Descriptor> descriptors, FeatureKind kind) {
  if (const auto convert = front_end(kind).as_vector) std::ranges::transform(descriptors, descriptors.begin(), convert);
  return descriptors;
}

Vocabulary train_vocabulary(const std::vector<std::span<const Descriptor>>& images, std::uint64_t seed,
                            FeatureKind kind) {
  constexpr std::size_t kMaxSample = 150'000;
  constexpr double kSamplesPerWord = 4;
  std::size_t total = 0;
  for (const auto& image : images) total += image.size();
  // Neighbouring images repeat each other, so a part of their descriptors says as much as all.
  constexpr std::size_t kMinSample = 30'000;
  const std::size_t wanted = std::clamp(total / 4, kMinSample, kMaxSample);
  Random random(seed);
  std::vector<Descriptor> sample;
  for (const auto& image : images) {
    for (const Descriptor& descriptor : image) {
      if (random.uniform() * total < wanted) sample.push_back(descriptor);
    }
  }
  sample = as_vectors(std::move(sample), kind);
  return {sample, std::max(4, static_cast<int>(std::sqrt(sample.size() / kSamplesPerWord))), seed};
}

}  // namespace

ImageIndex::ImageIndex(const std::vector<std::span<const Descriptor>>& images, std::uint64_t seed, FeatureKind kind)
    : kind_(kind),
      vocabulary_(train_vocabulary(images, seed, kind)),
      occurrences_(vocabulary_.word_count()),
      words_of_image_(images.size()),
      images_of_word_(vocabulary_.word_count()) {
  const auto words = parallel_map(images.size(), [&](std::size_t image) { return distinct_words(images[image]); });
  for (const std::vector<int>& found : words) {
    for (const int word : found) ++occurrences_[word];
  }
  for (int image = 0; image < count_of(images); ++image) {
    words_of_image_[image] = weighted(words[image]);
    for (const Weighted& word : words_of_image_[image]) images_of_word_[word.index].push_back({image, word.weight});
  }
}

/// A word counts once an image, so that a repeated pattern does not drown out the rest.
std::vector<int> ImageIndex::distinct_words(std::span<const Descriptor> descriptors) const {
  std::vector<int> words = vocabulary_.words_of(as_vectors({descriptors.begin(), descriptors.end()}, kind_));
  sort_unique(words);
  return words;
}

std::vector<ImageIndex::Weighted> ImageIndex::weighted(const std::vector<int>& words) const {
  std::vector<Weighted> vector;
  float squared_length = 0;
  for (const int word : words) {
    const float rarity = std::log((words_of_image_.size() + 1.0F) / std::max(1, occurrences_[word]));
    vector.push_back({word, rarity});
    squared_length += square(rarity);
  }
  for (Weighted& word : vector) word.weight /= std::sqrt(squared_length);
  return vector;
}

std::vector<SimilarImage> ImageIndex::ranked(const std::vector<Weighted>& words, int excluded) const {
  std::vector<float> scores(words_of_image_.size());
  // Among thousands of images each word is common, and a part of the words ranks them nearly as well.
  constexpr std::size_t kAmplePostings = 100'000;
  constexpr std::size_t kMinWords = 150;
  std::size_t postings = 0;
  for (const Weighted& word : words) postings += images_of_word_[word.index].size();
  const std::size_t stride = std::max<std::size_t>(1, std::min(postings / kAmplePostings, words.size() / kMinWords));
  for (std::size_t i = 0; i < words.size(); i += stride) {
    const float weight = words[i].weight * stride;
    for (const Weighted& other : images_of_word_[words[i].index]) scores[other.index] += weight * other.weight;
  }
  std::vector<SimilarImage> similar;
  for (int other = 0; other < count_of(scores); ++other) {
    if (other != excluded && scores[other] > 0) similar.push_back({other, scores[other]});
  }
  std::ranges::stable_sort(similar, std::greater(), &SimilarImage::score);
  return similar;
}

std::vector<SimilarImage> ImageIndex::similar_to(int image) const { return ranked(words_of_image_[image], image); }

std::vector<SimilarImage> ImageIndex::similar_to(std::span<const Descriptor> descriptors) const {
  return ranked(weighted(distinct_words(descriptors)), kNone);
}

}  // namespace cairn
