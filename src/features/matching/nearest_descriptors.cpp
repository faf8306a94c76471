#include "features/matching/nearest_descriptors.h"

#include <algorithm>
#include <cstring>

#include "base/statistics.h"
#include "base/vectorised.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace cairn {
namespace {

constexpr int kLanes = PackedDescriptors::kBlock;
constexpr int kQueriesPerPass = 12;
constexpr int kBlockBits = 12;
constexpr int kLastBlock = (1 << kBlockBits) - 1;
constexpr int kMaxSimilarity = (1 << (31 - kBlockBits)) - 1;  // Twice that of a descriptor with itself.

using IntLanes = int __attribute__((vector_size(4 * kLanes)));
using HalfLanes = int __attribute__((vector_size(2 * kLanes)));

constexpr HalfLanes kRanks{16, 15, 14, 13, 12, 11, 10, 9};  ///< Of the first lanes.

[[gnu::always_inline]] inline HalfLanes larger(const HalfLanes& a, const HalfLanes& b) { return a > b ? a : b; }

/// In every lane.
[[gnu::always_inline]] inline HalfLanes largest_lane(const HalfLanes& lanes) {
  const HalfLanes four = larger(lanes, __builtin_shufflevector(lanes, lanes, 4, 5, 6, 7, 0, 1, 2, 3));
  const HalfLanes two = larger(four, __builtin_shufflevector(four, four, 2, 3, 0, 1, 6, 7, 4, 5));
  return larger(two, __builtin_shufflevector(two, two, 1, 0, 3, 2, 5, 4, 7, 6));
}

[[gnu::always_inline]] inline std::array<HalfLanes, 2> halves_of(const std::array<int, kLanes>& lanes) {
  std::array<HalfLanes, 2> halves;
  for (int half = 0; half < 2; ++half) std::memcpy(&halves[half], &lanes[half * kLanes / 2], sizeof(HalfLanes));
  return halves;
}

/// The two best targets in each lane, for a few queries. A key is a similarity with its block in the low bits.
template <int Queries>
struct LaneKeys {
  alignas(64) std::array<std::array<int, kLanes>, Queries> best{};
  alignas(64) std::array<std::array<int, kLanes>, Queries> second{};

  /// Takes in one query's similarities to a block's targets, from lane `first` on. `target_best` starts at that lane
  /// too.
  template <typename Vector>
  [[gnu::always_inline]] void add(int query, int block, int first, const Vector& similarity, int* target_best) {
    Vector top;
    Vector next;
    Vector seen;
    std::memcpy(&top, &best[query][first], sizeof(Vector));
    std::memcpy(&next, &second[query][first], sizeof(Vector));
    std::memcpy(&seen, target_best, sizeof(Vector));
    const Vector key = (similarity & kMaxSimilarity) << kBlockBits | (kLastBlock - block);
    const Vector loser = key < top ? key : top;
    top = key > top ? key : top;
    next = loser > next ? loser : next;
    seen = similarity > seen ? similarity : seen;
    std::memcpy(&best[query][first], &top, sizeof(Vector));
    std::memcpy(&second[query][first], &next, sizeof(Vector));
    std::memcpy(target_best, &seen, sizeof(Vector));
  }

  /// Keys of equal blocks tie, and the lowest lane wins.
  [[gnu::always_inline]] NearestDescriptors::Query result(int query) const {
    const auto [low, high] = halves_of(best[query]);
    const auto [next_low, next_high] = halves_of(second[query]);
    const HalfLanes key = largest_lane(larger(low, high));
    const HalfLanes rank = largest_lane(larger((low == key) & kRanks, (high == key) & (kRanks - kLanes / 2)));
    const HalfLanes rivals = larger(kRanks == rank ? next_low : low, kRanks - kLanes / 2 == rank ? next_high : high);
    return {(kLastBlock - (key[0] & kLastBlock)) * kLanes + kLanes - rank[0], key[0] >> kBlockBits,
            largest_lane(rivals)[0] >> kBlockBits};
  }

  /// Returns the query's best target, and lets the second of its lane take its place. Negative if none is left.
  [[gnu::always_inline]] int take_best(int query) {
    const NearestDescriptors::Query found = result(query);
    const HalfLanes rank = HalfLanes{} + (kLanes - found.target % kLanes);
    auto top = halves_of(best[query]);
    auto next = halves_of(second[query]);
    for (int half = 0; half < 2; ++half) {
      const HalfLanes is_taken = kRanks - half * kLanes / 2 == rank;
      top[half] = is_taken ? next[half] : top[half];
      next[half] &= ~is_taken;
      std::memcpy(&best[query][half * kLanes / 2], &top[half], sizeof(HalfLanes));
      std::memcpy(&second[query][half * kLanes / 2], &next[half], sizeof(HalfLanes));
    }
    return found.similarity > 0 ? found.target : -1;
  }
};

template <int Queries>
struct alignas(64) QueryGroup : std::array<Descriptor, Queries> {};

void scan_portable(const QueryGroup<kQueriesPerPass>& queries, const PackedDescriptors& targets,
                   LaneKeys<kQueriesPerPass>& keys, int* target_best) {
  for (int block = 0; block < targets.filled_blocks(); ++block) {
    for (int lane = 0; lane < kLanes; ++lane) {
      Descriptor target;
      for (int step = 0; step < 32; ++step)
        std::memcpy(&target[4 * step], targets.block(block) + 64 * step + 4 * lane, 4);
      for (int query = 0; query < kQueriesPerPass; ++query) {
        int similarity = 0;
        for (int i = 0; i < 128; ++i) similarity += queries[query][i] * target[i];
        keys.add(query, block, lane, similarity, target_best + block * kLanes + lane);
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
[[gnu::target("avx2")]] void scan_avx2(const QueryGroup<kQueriesPerPass>& queries, const PackedDescriptors& targets,
                                       LaneKeys<kQueriesPerPass>& keys, int* target_best) {
  constexpr int kRows = 4;
  const __m256i ones = _mm256_set1_epi16(1);
  for (int block = 0; block < targets.filled_blocks(); ++block) {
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
      for (int i = 0; i < 2 * kRows; ++i) {
        const int lane = i % 2 * kLanes / 2;
        keys.add(first + i / 2, block, lane, sums[i], target_best + block * kLanes + lane);
      }
    }
  }
}

[[gnu::target("avx512f,avx512vnni")]] void scan_avx512_vnni(const QueryGroup<kQueriesPerPass>& queries,
                                                            const PackedDescriptors& targets,
                                                            LaneKeys<kQueriesPerPass>& keys, int* target_best) {
  for (int block = 0; block < targets.blocks(); block += 2) {
    const auto* lines = reinterpret_cast<const __m512i*>(targets.block(block));
    IntLanes sums[2 * kQueriesPerPass] = {};
#pragma GCC unroll 32
    for (int step = 0; step < 32; ++step) {
#pragma GCC unroll 24
      for (int i = 0; i < 2 * kQueriesPerPass; ++i) {
        const __m512i query = _mm512_set1_epi32(four_entries(queries[i / 2], step));
        sums[i] = IntLanes(_mm512_dpbusd_epi32(__m512i(sums[i]), lines[i % 2 * 32 + step], query));
      }
    }
#pragma GCC unroll 24
    for (int i = 0; i < 2 * kQueriesPerPass; ++i)
      keys.add(i / 2, block + i % 2, 0, sums[i], target_best + (block + i % 2) * kLanes);
  }
}

constexpr int kTileRows = 16;
constexpr int kQueriesPerTilePass = 2 * kTileRows;

/// Linux hands out the tile registers only to a process that asks.
bool may_use_tiles() {
  constexpr int kRequestPermission = 0x1023;
  constexpr int kTileData = 18;
  static const bool kIsGranted = syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
  return kIsGranted;
}

struct alignas(64) TileShapes {
  std::uint8_t palette = 1;
  std::array<std::uint8_t, 15> reserved{};
  std::array<std::uint16_t, 16> row_bytes{64, 64, 64, 64, 64, 64, 64, 64};
  std::array<std::uint8_t, 16> rows{16, 16, 16, 16, 16, 16, 16, 16};
};

/// GCC's tile intrinsics do not declare the memory that they read and write.
inline void sync_with_tiles(const void* memory) { asm volatile("" : : "r"(memory) : "memory"); }

/// Tiles 0 to 3 hold the halves of two sets of queries, 4 and 5 a block's halves, and 6 and 7 the similarities.
[[gnu::target("avx512f,amx-tile,amx-int8")]] void scan_amx(const QueryGroup<kQueriesPerTilePass>& queries,
                                                           const PackedDescriptors& targets,
                                                           LaneKeys<kQueriesPerTilePass>& keys, int* target_best) {
  static constexpr TileShapes kShapes;
  sync_with_tiles(&kShapes);
  _tile_loadconfig(&kShapes);
  _tile_loadd(0, queries[0].data(), sizeof(Descriptor));
  _tile_loadd(1, queries[0].data() + 64, sizeof(Descriptor));
  _tile_loadd(2, queries[kTileRows].data(), sizeof(Descriptor));
  _tile_loadd(3, queries[kTileRows].data() + 64, sizeof(Descriptor));
  // The tiles work on two blocks while the vector units rank the two before.
  alignas(64) IntLanes similarities[4][kQueriesPerTilePass];
  for (int first = 0; first <= targets.blocks(); first += 2) {
    for (int block = first; block < std::min(first + 2, targets.blocks()); ++block) {
      _tile_zero(6);
      _tile_zero(7);
      _tile_loadd(4, targets.block(block), 64);
      _tile_loadd(5, targets.block(block) + 64 * kTileRows, 64);
      _tile_dpbuud(6, 0, 4);
      _tile_dpbuud(7, 2, 4);
      _tile_dpbuud(6, 1, 5);
      _tile_dpbuud(7, 3, 5);
      _tile_stored(6, &similarities[block % 4][0], 64);
      _tile_stored(7, &similarities[block % 4][kTileRows], 64);
    }
    sync_with_tiles(similarities);
    if (first == 0) continue;
    const int block = first - 2;
    alignas(64) std::array<int, 2 * kLanes> seen;
    std::memcpy(seen.data(), target_best + block * kLanes, sizeof(seen));
#pragma GCC unroll 4
    for (int query = 0; query < kQueriesPerTilePass; ++query) {
      keys.add(query, block, 0, similarities[block % 4][query], seen.data());
      keys.add(query, block + 1, 0, similarities[block % 4 + 1][query], seen.data() + kLanes);
    }
    std::memcpy(target_best + block * kLanes, seen.data(), sizeof(seen));
  }
  _tile_release();
}

#endif

/// Calls `read(keys, first query, count)` for each few queries. Returns each target's best similarity.
template <int Queries>
std::vector<int> scan_all(void (*scan)(const QueryGroup<Queries>&, const PackedDescriptors&, LaneKeys<Queries>&, int*),
                          std::span<const Descriptor> queries, const PackedDescriptors& targets, const auto& read) {
  std::vector<int> best_of_target(targets.blocks() * kLanes);
  QueryGroup<Queries> group;
  for (int first = 0; first < count_of(queries); first += Queries) {
    const int count = std::min(Queries, count_of(queries) - first);
    std::fill(std::copy_n(queries.begin() + first, count, group.begin()), group.end(), Descriptor{});
    LaneKeys<Queries> keys;
    scan(group, targets, keys, best_of_target.data());
    vectorised_narrowly([&] { read(keys, first, count); });
  }
  best_of_target.resize(targets.size());
  return best_of_target;
}

std::vector<int> scan_with(MatchKernel kernel, std::span<const Descriptor> queries, const PackedDescriptors& targets,
                           const auto& read) {
#if defined(__x86_64__)
  if (kernel == MatchKernel::kAmx) return scan_all(scan_amx, queries, targets, read);
  if (kernel == MatchKernel::kAvx512Vnni) return scan_all(scan_avx512_vnni, queries, targets, read);
  if (kernel == MatchKernel::kAvx2) return scan_all(scan_avx2, queries, targets, read);
#endif
  return scan_all(scan_portable, queries, targets, read);
}

}  // namespace

std::vector<MatchKernel> available_match_kernels() {
  std::vector<MatchKernel> kernels{MatchKernel::kPortable};
#if defined(__x86_64__)
  const bool has_vnni = kernel_instruction_set >= InstructionSet::kAvx512 && __builtin_cpu_supports("avx512vnni");
  if (kernel_instruction_set >= InstructionSet::kAvx2) kernels.push_back(MatchKernel::kAvx2);
  if (has_vnni) kernels.push_back(MatchKernel::kAvx512Vnni);
  if (has_vnni && kernel_instruction_set == InstructionSet::kAmx && may_use_tiles())
    kernels.push_back(MatchKernel::kAmx);
#endif
  return kernels;
}

PackedDescriptors::PackedDescriptors(std::span<const Descriptor> descriptors)
    : size_(std::min(count_of(descriptors), kMaxCount)), lines_((size_ + 2 * kBlock - 1) / (2 * kBlock) * 64) {
  for (int i = 0; i < size_; ++i) {
#pragma GCC unroll 32
    for (int step = 0; step < 32; ++step) {
      std::memcpy(&lines_[i / kBlock * 32 + step].bytes[4 * (i % kBlock)], &descriptors[i][4 * step], 4);
    }
  }
}

NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets) {
  return nearest_descriptors(queries, targets, available_match_kernels().back());
}

NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets,
                                       MatchKernel kernel) {
  std::vector<NearestDescriptors::Query> found(queries.size());
  std::vector<int> best_of_target = scan_with(kernel, queries, targets, [&](const auto& keys, int first, int count) {
    for (int query = 0; query < count; ++query) found[first + query] = keys.result(query);
  });
  return {std::move(found), std::move(best_of_target)};
}

std::vector<std::vector<int>> queries_near_targets(std::span<const Descriptor> queries,
                                                   const PackedDescriptors& targets, int count) {
  std::vector<int> nearest(queries.size() * count);
  scan_with(available_match_kernels().back(), queries, targets, [&](auto& keys, int first, int group_size) {
    for (int rank = 0; rank < count; ++rank) {
      for (int query = 0; query < group_size; ++query) nearest[(first + query) * count + rank] = keys.take_best(query);
    }
  });
  std::vector<std::vector<int>> queries_of(targets.size());
  for (int i = 0; i < count_of(nearest); ++i) {
    if (nearest[i] >= 0) queries_of[nearest[i]].push_back(i / count);
  }
  return queries_of;
}

}  // namespace cairn
