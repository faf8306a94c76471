#include "features/matching/nearest_descriptors.h"

#include <algorithm>
#include <cstring>

#include "base/statistics.h"
#include "base/vectorised.h"

#if defined(__x86_64__)
#include <cpuid.h>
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

  /// Keys of equal blocks tie, and the lowest lane wins. Written without branches, so that it is vectorised.
  [[gnu::always_inline]] NearestDescriptors::Query result(int query) const {
    const int* top = best[query].data();
    const int* next = second[query].data();
    int key = 0;
    int lane = kLanes;
    int runner_up = 0;
#pragma GCC unroll 1
    for (int i = 0; i < kLanes; ++i) key = top[i] > key ? top[i] : key;
#pragma GCC unroll 1
    for (int i = 0; i < kLanes; ++i) {
      const int place = i | (kLanes & -static_cast<int>(top[i] != key));
      lane = place < lane ? place : lane;
    }
#pragma GCC unroll 1
    for (int i = 0; i < kLanes; ++i) {
      const int rival = top[i] ^ ((top[i] ^ next[i]) & -static_cast<int>(i == lane));
      runner_up = rival > runner_up ? rival : runner_up;
    }
    return {(kLastBlock - (key & kLastBlock)) * kLanes + lane, key >> kBlockBits, runner_up >> kBlockBits};
  }
};

template <int Queries>
struct alignas(64) QueryGroup : std::array<Descriptor, Queries> {};

template <int Queries>
CAIRN_VECTORISED void read_results(const LaneKeys<Queries>& keys, std::span<NearestDescriptors::Query> results) {
  for (int query = 0; query < count_of(results); ++query) results[query] = keys.result(query);
}

void scan_portable(const QueryGroup<kQueriesPerPass>& queries, const PackedDescriptors& targets,
                   LaneKeys<kQueriesPerPass>& keys, int* target_best) {
  for (int block = 0; block < targets.blocks(); ++block) {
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
  constexpr unsigned kAmxInt8Bit = 1U << 25;
  constexpr int kRequestPermission = 0x1023;
  constexpr int kTileData = 18;
  std::array<unsigned, 4> registers{};
  auto& [eax, ebx, ecx, edx] = registers;
  return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) != 0 && (edx & kAmxInt8Bit) != 0 &&
         syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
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

template <int Queries>
NearestDescriptors scan_all(void (*scan)(const QueryGroup<Queries>&, const PackedDescriptors&, LaneKeys<Queries>&,
                                         int*),
                            std::span<const Descriptor> queries, const PackedDescriptors& targets) {
  NearestDescriptors nearest;
  nearest.queries.resize(queries.size());
  nearest.best_similarity_of_target.resize(targets.blocks() * kLanes);
  for (int first = 0; first < count_of(queries); first += Queries) {
    const int count = std::min(Queries, count_of(queries) - first);
    QueryGroup<Queries> group{};
    std::copy_n(queries.begin() + first, count, group.begin());
    LaneKeys<Queries> keys;
    scan(group, targets, keys, nearest.best_similarity_of_target.data());
    read_results(keys, std::span(nearest.queries).subspan(first, count));
  }
  nearest.best_similarity_of_target.resize(targets.size());
  return nearest;
}

}  // namespace

std::vector<MatchKernel> available_match_kernels() {
  std::vector<MatchKernel> kernels{MatchKernel::kPortable};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2")) kernels.push_back(MatchKernel::kAvx2);
  if (__builtin_cpu_supports("avx512vnni")) kernels.push_back(MatchKernel::kAvx512Vnni);
  if (__builtin_cpu_supports("avx512vnni") && may_use_tiles()) kernels.push_back(MatchKernel::kAmx);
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
  static const MatchKernel fastest = available_match_kernels().back();
  return nearest_descriptors(queries, targets, fastest);
}

NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets,
                                       MatchKernel kernel) {
#if defined(__x86_64__)
  if (kernel == MatchKernel::kAmx) return scan_all(scan_amx, queries, targets);
  if (kernel == MatchKernel::kAvx512Vnni) return scan_all(scan_avx512_vnni, queries, targets);
  if (kernel == MatchKernel::kAvx2) return scan_all(scan_avx2, queries, targets);
#endif
  return scan_all(scan_portable, queries, targets);
}

}  // namespace cairn
