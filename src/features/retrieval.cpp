#include "features/retrieval.h"

#include <algorithm>
#include <cmath>

#include "base/parallel.h"
#include "base/random.h"
#include "base/statistics.h"
#include "features/vocabulary.h"

namespace cairn {
namespace {

Vocabulary train_vocabulary(const std::vector<std::span<const Descriptor>>& images, std::uint64_t seed) {
  constexpr std::size_t kMaxSample = 300'000;
  constexpr double kSamplesPerWord = 5;
  std::size_t total = 0;
  for (const auto& image : images) total += image.size();
  Random random(seed);
  std::vector<Descriptor> sample;
  for (const auto& image : images) {
    for (const Descriptor& descriptor : image) {
      if (random.uniform() * total < kMaxSample) sample.push_back(descriptor);
    }
  }
  return {sample, std::max(4, static_cast<int>(std::sqrt(sample.size() / kSamplesPerWord))), seed};
}

}  // namespace

ImageIndex::ImageIndex(const std::vector<std::span<const Descriptor>>& images, std::uint64_t seed)
    : words_of_image_(images.size()) {
  const Vocabulary vocabulary = train_vocabulary(images, seed);
  // A word counts once an image, so that a repeated pattern does not drown out the rest.
  const auto words = parallel_map(images.size(), [&](std::size_t image) {
    std::vector<int> found = vocabulary.words_of(images[image]);
    std::ranges::sort(found);
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
  });
  std::vector<int> occurrences(vocabulary.word_count());
  for (const std::vector<int>& found : words) {
    for (const int word : found) ++occurrences[word];
  }
  const auto rarity = [&](int word) { return std::log((images.size() + 1.0) / occurrences[word]); };
  images_of_word_.resize(vocabulary.word_count());
  for (int image = 0; image < count_of(images); ++image) {
    double squared_length = 0;
    for (const int word : words[image]) squared_length += square(rarity(word));
    for (const int word : words[image]) {
      const auto weight = static_cast<float>(rarity(word) / std::sqrt(squared_length));
      words_of_image_[image].push_back({word, weight});
      images_of_word_[word].push_back({image, weight});
    }
  }
}

std::vector<SimilarImage> ImageIndex::similar_to(int image) const {
  std::vector<float> scores(words_of_image_.size());
  for (const Weighted& word : words_of_image_[image]) {
    for (const Weighted& other : images_of_word_[word.index]) scores[other.index] += word.weight * other.weight;
  }
  std::vector<SimilarImage> similar;
  for (int other = 0; other < count_of(scores); ++other) {
    if (other != image && scores[other] > 0) similar.push_back({other, scores[other]});
  }
  std::ranges::stable_sort(similar, std::greater(), &SimilarImage::score);
  return similar;
}

}  // namespace cairn
