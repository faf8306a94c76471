#include "bench/processor_limits.h"

#include <immintrin.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <ctime>
#include <vector>

#include "base/instruction_set.h"

namespace cairn {
namespace {

constexpr int kChains = 12;  // Enough to hide the latency, and few enough for 16 registers.
constexpr int kRounds = 400'000;
constexpr double kStepsPerBurst = 1.0 * kChains * kRounds;

template <typename Burst>
double best_rate(double work, const Burst& burst) {
  constexpr int kBursts = 12;
  double best = 0;
  for (int i = 0; i < kBursts; ++i) {
    const double start_s = processor_time_s();
    burst();
    best = std::max(best, work / (processor_time_s() - start_s));
  }
  return best;
}

// Repeats STEP, which adds to `sum`. The empty assembly keeps the compiler from merging, hoisting or dropping steps.
// It is a macro because a template would not take on its caller's instruction set.
#define CAIRN_BURST(Vector, STEP)                       \
  Vector sums[kChains] = {};                            \
  Vector factor{};                                      \
  for (int round = 0; round < kRounds; ++round) {       \
    _Pragma("GCC unroll 12") for (auto& chain : sums) { \
      auto sum = chain;                                 \
      asm volatile("" : "+v"(factor));                  \
      sum = (STEP);                                     \
      asm volatile("" : "+v"(sum));                     \
      chain = sum;                                      \
    }                                                   \
  }

using Int4 = int __attribute__((vector_size(16)));
using Int8 = int __attribute__((vector_size(32)));
using Int16 = int __attribute__((vector_size(64)));

void sse2_float_burst() { CAIRN_BURST(__m128, sum + factor * factor) }
void sse2_integer_burst() { CAIRN_BURST(Int4, sum + Int4(_mm_madd_epi16(__m128i(factor), __m128i(factor)))) }

[[gnu::target("avx2,fma")]] void fma_float_burst() { CAIRN_BURST(__m256, _mm256_fmadd_ps(factor, factor, sum)) }

[[gnu::target("avx512f")]] void wide_float_burst() { CAIRN_BURST(__m512, _mm512_fmadd_ps(factor, factor, sum)) }

/// AVX2 takes three instructions to add products of bytes to 32-bit sums.
[[gnu::target("avx2")]] void avx2_integer_burst() {
  const __m256i ones = _mm256_set1_epi16(1);
  CAIRN_BURST(Int8, sum + Int8(_mm256_madd_epi16(_mm256_maddubs_epi16(__m256i(factor), __m256i(factor)), ones)))
}

[[gnu::target("avx512f,avx512vnni")]] void vnni_integer_burst() {
  CAIRN_BURST(Int16, Int16(_mm512_dpbusd_epi32(__m512i(sum), __m512i(factor), __m512i(factor))))
}

constexpr int kTileRounds = 50'000;

/// Four chains of products of 16 x 64 by 64 x 16 bytes.
[[gnu::target("amx-tile,amx-int8")]] void amx_integer_burst() {
  alignas(64) std::array<std::uint8_t, 64> shapes{1};
  for (int tile = 0; tile < 8; ++tile) shapes[16 + 2 * tile] = 64, shapes[48 + tile] = 16;
  asm volatile("" : : "r"(shapes.data()) : "memory");
  _tile_loadconfig(shapes.data());
  for (int round = 0; round < kTileRounds; ++round) {
    _tile_dpbuud(0, 4, 5);
    _tile_dpbuud(1, 4, 5);
    _tile_dpbuud(2, 4, 5);
    _tile_dpbuud(3, 4, 5);
  }
  _tile_release();
}

}  // namespace

double processor_time_s() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

Limit float_limit() {
  if (kernel_instruction_set >= InstructionSet::kAvx512)
    return {best_rate(16 * kStepsPerBurst, wide_float_burst), "AVX-512 FMA"};
  if (kernel_instruction_set >= InstructionSet::kAvx2) {
    return {best_rate(8 * kStepsPerBurst, fma_float_burst), "AVX2 FMA"};
  }
  return {best_rate(4 * kStepsPerBurst, sse2_float_burst), "SSE2"};
}

Limit double_limit() {
  // The same units do both, with half as many lanes.
  const Limit single = float_limit();
  return {single.per_s / 2, single.instructions};
}

Limit sse2_integer_limit() { return {best_rate(8 * kStepsPerBurst, sse2_integer_burst), "SSE2"}; }
Limit avx2_integer_limit() { return {best_rate(32 * kStepsPerBurst, avx2_integer_burst), "AVX2"}; }
Limit vnni_integer_limit() { return {best_rate(64 * kStepsPerBurst, vnni_integer_burst), "AVX-512 VNNI"}; }
Limit amx_integer_limit() { return {best_rate(4.0 * kTileRounds * 16 * 16 * 64, amx_integer_burst), "AMX"}; }

Limit copy_limit(std::size_t bytes) {
  const std::vector<char> source(bytes, 1);
  std::vector<char> target(bytes);
  const auto copy = [&] {
    std::memcpy(target.data(), source.data(), bytes);
    asm volatile("" : : "r"(source.data()), "r"(target.data()) : "memory");
  };
  return {best_rate(2.0 * bytes, copy), "memcpy"};
}

}  // namespace cairn
