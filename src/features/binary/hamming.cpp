#include "features/binary/hamming.h"

#include <bit>
#include <cstring>

#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/sift/descriptor.h"

namespace cairn {
namespace {

template <int Bits>
using BitWords = std::array<std::uint64_t, (Bits + 63) / 64>;

template <int Bits>
BitWords<Bits> bit_words(const Descriptor& descriptor) {
  BitWords<Bits> words;
  std::memcpy(words.data(), descriptor.data(), sizeof(words));
  return words;
}

template <int Bits>
int differing_bits(const BitWords<Bits>& a, const BitWords<Bits>& b) {
  int count = 0;
  for (std::size_t i = 0; i < a.size(); ++i) count += std::popcount(a[i] ^ b[i]);
  return count;
}

template <int Bits>
CAIRN_KERNEL void compare_with_all(const BitWords<Bits>& query, const std::vector<BitWords<Bits>>& targets,
                                   NearestDescriptors::Query& found, int* best_of_target) {
  constexpr int kSame = static_cast<int>(square(kDescriptorLength));
  constexpr int kLossPerBit = kSame / (2 * Bits);
  for (int target = 0; target < count_of(targets); ++target) {
    const int similarity = kSame - kLossPerBit * differing_bits<Bits>(query, targets[target]);
    best_of_target[target] = std::max(best_of_target[target], similarity);
    if (similarity <= found.second_similarity) continue;
    found.second_similarity = std::min(similarity, found.similarity);
    if (similarity > found.similarity) found = {target, similarity, found.second_similarity};
  }
}

}  // namespace

template <int Bits>
float Hamming<Bits>::distance(const Descriptor& a, const Descriptor& b) {
  return std::sqrt(static_cast<float>(differing_bits<Bits>(bit_words<Bits>(a), bit_words<Bits>(b))) / Bits);
}

template <int Bits>
NearestDescriptors Hamming<Bits>::nearest(std::span<const Descriptor> queries, std::span<const Descriptor> targets) {
  std::vector<BitWords<Bits>> packed(targets.size());
  std::ranges::transform(targets, packed.begin(), bit_words<Bits>);
  NearestDescriptors found{std::vector<NearestDescriptors::Query>(queries.size()), std::vector<int>(targets.size())};
  for (std::size_t i = 0; i < queries.size(); ++i)
    vectorised([&] {
      compare_with_all<Bits>(bit_words<Bits>(queries[i]), packed, found.queries[i],
                             found.best_similarity_of_target.data());
    });
  return found;
}

template <int Bits>
Descriptor Hamming<Bits>::as_vector(const Descriptor& descriptor) {
  constexpr int kEntries = std::tuple_size_v<Descriptor>;
  constexpr float kLargestEntry = 127;
  Eigen::Array<float, kEntries, 1> ones = Eigen::Array<float, kEntries, 1>::Zero();
  for (int bit = 0; bit < Bits; ++bit)
    ones[bit * kEntries / Bits] += static_cast<float>(descriptor[bit / 8] >> (bit % 8) & 1);
  ones *= kDescriptorLength / std::max(1.0F, ones.matrix().norm());
  Descriptor vector;
  for (int i = 0; i < kEntries; ++i) vector[i] = static_cast<std::uint8_t>(std::min(kLargestEntry, ones[i] + 0.5F));
  return vector;
}

template struct Hamming<kOrbBits>;
template struct Hamming<kAkazeBits>;

}  // namespace cairn
