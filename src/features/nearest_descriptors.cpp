#include "features/nearest_descriptors.h"

#include <algorithm>
#include <cstring>

#include "base/statistics.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace cairn {
namespace {

constexpr int kLanes = PackedDescriptors::kBlock;
constexpr int kQueriesPerPass = 12;
constexpr int kBlockBits = 12;
constexpr int kLastBlock = (1 << kBlockBits) - 1;
constexpr int kMaxSimilarity = (1 << (31 - kBlockBits)) - 1;  // Twice that of a descriptor with itself.

using Lanes = int __attribute__((vector_size(4 * kLanes)));
using HalfLanes = int __attribute__((vector_size(2 * kLanes)));

/// The two best targets in each lane, for a few queries. A key is a similarity with its block in the low bits.
struct LaneKeys {
  alignas(64) std::array<std::array<int, kLanes>, kQueriesPerPass> best{};
  alignas(64) std::array<std::array<int, kLanes>, kQueriesPerPass> second{};

  /// Takes in one query's similarities to a block's targets, from lane `first` on.
  template <typename Vector>
  [[gnu::always_inline]] void add(int query, int block, int first, const Vector& similarity, int* target_best) {
    Vector top;
    Vector next;
    Vector seen;
    std::memcpy(&top, &best[query][first], sizeof(Vector));
    std::memcpy(&next, &second[query][first], sizeof(Vector));
    std::memcpy(&seen, target_best + block * kLanes + first, sizeof(Vector));
    const Vector key = (similarity & kMaxSimilarity) << kBlockBits | (kLastBlock - block);
    const Vector loser = key < top ? key : top;
    top = key > top ? key : top;
    next = loser > next ? loser : next;
    seen = similarity > seen ? similarity : seen;
    std::memcpy(&best[query][first], &top, sizeof(Vector));
    std::memcpy(&second[query][first], &next, sizeof(Vector));
    std::memcpy(target_best + block * kLanes + first, &seen, sizeof(Vector));
  }

  NearestDescriptors::Query result(int query) const {
    const int lane = static_cast<int>(std::ranges::max_element(best[query]) - best[query].begin());
    int runner_up = second[query][lane];
    for (int other = 0; other < kLanes; ++other)
      runner_up = std::max(runner_up, other == lane ? 0 : best[query][other]);
    const int key = best[query][lane];
    return {(kLastBlock - (key & kLastBlock)) * kLanes + lane, key >> kBlockBits, runner_up >> kBlockBits};
  }
};

using QueryGroup = std::array<Descriptor, kQueriesPerPass>;

void scan_portable(const QueryGroup& queries, const PackedDescriptors& targets, LaneKeys& keys, int* target_best) {
  for (int block = 0; block < targets.blocks(); ++block) {
    for (int lane = 0; lane < kLanes; ++lane) {
      Descriptor target;
      for (int step = 0; step < 32; ++step)
        std::memcpy(&target[4 * step], targets.block(block) + 64 * step + 4 * lane, 4);
      for (int query = 0; query < kQueriesPerPass; ++query) {
        int similarity = 0;
        for (int i = 0; i < 128; ++i) similarity += queries[query][i] * target[i];
        keys.add(query, block, lane, similarity, target_best);
      }
    }
  }
}

#if defined(__x86_64__)

inline int four_entries(const Descriptor& descriptor, int step) {
  int entries = 0;
  std::memcpy(&entries, &descriptor[4 * step], sizeof(entries));
  return entries;
}

/// Entries stay below 128, so that the 16-bit sums of two products cannot saturate.
[[gnu::target("avx2")]] void scan_avx2(const QueryGroup& queries, const PackedDescriptors& targets, LaneKeys& keys,
                                       int* target_best) {
  constexpr int kRows = 4;
  const __m256i ones = _mm256_set1_epi16(1);
  for (int block = 0; block < targets.blocks(); ++block) {
    const auto* lines = reinterpret_cast<const __m256i*>(targets.block(block));
    for (int first = 0; first < kQueriesPerPass; first += kRows) {
      HalfLanes sums[2 * kRows] = {};
#pragma GCC unroll 1
      for (int step = 0; step < 32; ++step) {
#pragma GCC unroll 8
        for (int i = 0; i < 2 * kRows; ++i) {
          const __m256i query = _mm256_set1_epi32(four_entries(queries[first + i / 2], step));
          sums[i] += HalfLanes(_mm256_madd_epi16(_mm256_maddubs_epi16(lines[2 * step + i % 2], query), ones));
        }
      }
#pragma GCC unroll 8
      for (int i = 0; i < 2 * kRows; ++i) keys.add(first + i / 2, block, i % 2 * kLanes / 2, sums[i], target_best);
    }
  }
}

[[gnu::target("avx512f,avx512vnni")]] void scan_avx512_vnni(const QueryGroup& queries, const PackedDescriptors& targets,
                                                            LaneKeys& keys, int* target_best) {
  for (int block = 0; block < targets.blocks(); block += 2) {
    const auto* lines = reinterpret_cast<const __m512i*>(targets.block(block));
    Lanes sums[2 * kQueriesPerPass] = {};
#pragma GCC unroll 32
    for (int step = 0; step < 32; ++step) {
#pragma GCC unroll 24
      for (int i = 0; i < 2 * kQueriesPerPass; ++i) {
        const __m512i query = _mm512_set1_epi32(four_entries(queries[i / 2], step));
        sums[i] = Lanes(_mm512_dpbusd_epi32(__m512i(sums[i]), lines[i % 2 * 32 + step], query));
      }
    }
#pragma GCC unroll 24
    for (int i = 0; i < 2 * kQueriesPerPass; ++i) keys.add(i / 2, block + i % 2, 0, sums[i], target_best);
  }
}

#endif

auto scan_of([[maybe_unused]] MatchKernel kernel) {
#if defined(__x86_64__)
  if (kernel == MatchKernel::kAvx512Vnni) return scan_avx512_vnni;
  if (kernel == MatchKernel::kAvx2) return scan_avx2;
#endif
  return scan_portable;
}

}  // namespace

std::vector<MatchKernel> available_match_kernels() {
  std::vector<MatchKernel> kernels{MatchKernel::kPortable};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2")) kernels.push_back(MatchKernel::kAvx2);
  if (__builtin_cpu_supports("avx512vnni")) kernels.push_back(MatchKernel::kAvx512Vnni);
#endif
  return kernels;
}

PackedDescriptors::PackedDescriptors(std::span<const Descriptor> descriptors)
    : size_(std::min(count_of(descriptors), kMaxCount)), lines_((size_ + 2 * kBlock - 1) / (2 * kBlock) * 64) {
  for (int i = 0; i < size_; ++i) {
    for (int step = 0; step < 32; ++step) {
      std::memcpy(&lines_[i / kBlock * 32 + step].bytes[4 * (i % kBlock)], &descriptors[i][4 * step], 4);
    }
  }
}

NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets) {
  static const MatchKernel fastest = available_match_kernels().back();
  return nearest_descriptors(queries, targets, fastest);
}

NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets,
                                       MatchKernel kernel) {
  NearestDescriptors nearest;
  nearest.queries.reserve(queries.size());
  nearest.best_similarity_of_target.resize(targets.blocks() * kLanes);
  for (int first = 0; first < count_of(queries); first += kQueriesPerPass) {
    const int count = std::min(kQueriesPerPass, count_of(queries) - first);
    QueryGroup group{};
    std::copy_n(queries.begin() + first, count, group.begin());
    LaneKeys keys;
    scan_of(kernel)(group, targets, keys, nearest.best_similarity_of_target.data());
    for (int query = 0; query < count; ++query) nearest.queries.push_back(keys.result(query));
  }
  nearest.best_similarity_of_target.resize(targets.size());
  return nearest;
}

}  // namespace cairn
