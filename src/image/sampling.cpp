#include "image/sampling.h"

#include "base/lanes.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace cairn {
namespace {

constexpr float kLastPixelGap = 1.01F;  // Keeps a sample's right and lower neighbours inside the image.

template <int N>
void sample_by_pairs(const FloatImage& image, const Vec2f& centre, const Mat2f& axes, float* __restrict samples) {
  constexpr int kCount = N * N;
  const float max_x = image.width - kLastPixelGap;
  const float max_y = image.height - kLastPixelGap;
  const int width = image.width;
  int index[kCount];
  float right[kCount];
  float down[kCount];
  for (int i = 0; i < kCount; ++i) {
    const float raw_x = centre.x() + axes(0, 0) * kGrid<N>.x[i] + axes(0, 1) * kGrid<N>.y[i];
    const float raw_y = centre.y() + axes(1, 0) * kGrid<N>.x[i] + axes(1, 1) * kGrid<N>.y[i];
    const float x = raw_x > 0 ? (raw_x < max_x ? raw_x : max_x) : 0;
    const float y = raw_y > 0 ? (raw_y < max_y ? raw_y : max_y) : 0;
    index[i] = static_cast<int>(y) * width + static_cast<int>(x);
    right[i] = x - static_cast<float>(static_cast<int>(x));
    down[i] = y - static_cast<float>(static_cast<int>(y));
  }
  // Only this loop is scalar: it fetches neighbours two at a time.
  float upper[2 * kCount];
  float lower[2 * kCount];
  const float* pixels = image.pixels.data();
  for (int i = 0; i < kCount; ++i) {
    std::memcpy(upper + 2 * i, pixels + index[i], 2 * sizeof(float));
    std::memcpy(lower + 2 * i, pixels + index[i] + width, 2 * sizeof(float));
  }
  for (int i = 0; i < kCount; ++i) {
    const float top = upper[2 * i] + right[i] * (upper[2 * i + 1] - upper[2 * i]);
    const float bottom = lower[2 * i] + right[i] * (lower[2 * i + 1] - lower[2 * i]);
    samples[i] = top + down[i] * (bottom - top);
  }
}

#if defined(__x86_64__)

/// Eight samples of a row, each between a pixel and the next. The pairs go straight into the registers.
[[gnu::target("avx2,fma")]] inline __m256 load_between(const float* pixels, const int* index, __m256 right) {
  __m256 halves[2];
  for (int half = 0; half < 2; ++half) {
    __m256d pairs[4];
    for (int i = 0; i < 4; ++i) {
      double pair = 0;
      std::memcpy(&pair, pixels + index[2 * half + i % 2 + i / 2 * 4], sizeof(pair));
      pairs[i] = _mm256_set1_pd(pair);
    }
    halves[half] = _mm256_castpd_ps(_mm256_blend_pd(_mm256_blend_pd(pairs[0], pairs[1], 0b0010),
                                                    _mm256_blend_pd(pairs[2], pairs[3], 0b1000), 0b1100));
  }
  const __m256 left = _mm256_shuffle_ps(halves[0], halves[1], 0b10001000);
  return left + right * (_mm256_shuffle_ps(halves[0], halves[1], 0b11011101) - left);
}

template <int N>
[[gnu::target("avx2,fma")]] void sample_in_eights(const FloatImage& image, const Vec2f& centre, const Mat2f& axes,
                                                  float* __restrict samples) {
  constexpr int kCount = N * N;
  const __m256 max_x = _mm256_set1_ps(image.width - kLastPixelGap);
  const __m256 max_y = _mm256_set1_ps(image.height - kLastPixelGap);
  int index[kCount];
  float right[kCount];
  float down[kCount];
  for (int first = 0; first < kCount; first += 8) {
    const int i = std::min(first, kCount - 8);
    const __m256 column = _mm256_loadu_ps(&kGrid<N>.x[i]);
    const __m256 row = _mm256_loadu_ps(&kGrid<N>.y[i]);
    __m256 x = centre.x() + axes(0, 0) * column + axes(0, 1) * row;
    __m256 y = centre.y() + axes(1, 0) * column + axes(1, 1) * row;
    x = x > 0 ? x : __m256{}, x = x < max_x ? x : max_x;
    y = y > 0 ? y : __m256{}, y = y < max_y ? y : max_y;
    const __m256i left = _mm256_cvttps_epi32(x);
    const __m256i top = _mm256_cvttps_epi32(y);
    const Int8 at = Int8(top) * image.width + Int8(left);
    std::memcpy(index + i, &at, sizeof(at));
    _mm256_storeu_ps(right + i, x - _mm256_cvtepi32_ps(left));
    _mm256_storeu_ps(down + i, y - _mm256_cvtepi32_ps(top));
  }
  const float* const first_row = image.row(0);
  const float* const second_row = image.row(1);
  for (int first = 0; first < kCount; first += 8) {
    const int i = std::min(first, kCount - 8);
    const __m256 upper = load_between(first_row, index + i, _mm256_loadu_ps(right + i));
    const __m256 lower = load_between(second_row, index + i, _mm256_loadu_ps(right + i));
    _mm256_storeu_ps(samples + i, upper + _mm256_loadu_ps(down + i) * (lower - upper));
  }
}

// GCC 12 warns about the undefined pass-through operands inside its own AVX-512 intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

constexpr int kSampleLanes = 16;
using Int16 = int __attribute__((vector_size(64)));

[[gnu::target("avx512f")]] inline __m512 gather_between(const float* pixels, __m512i index, __m512 right) {
  const __m512i even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
  const __m512 low = _mm512_castpd_ps(_mm512_i32gather_pd(_mm512_castsi512_si256(index), pixels, 4));
  const __m512 high = _mm512_castpd_ps(_mm512_i32gather_pd(_mm512_extracti64x4_epi64(index, 1), pixels, 4));
  const __m512 left = _mm512_permutex2var_ps(low, even, high);
  return left + right * (_mm512_permutex2var_ps(low, __m512i(Int16(even) + 1), high) - left);
}

template <int N>
[[gnu::target("avx512f")]] void sample_by_gathers(const FloatImage& image, const Vec2f& centre, const Mat2f& axes,
                                                  float* __restrict samples) {
  const __m512 max_x = _mm512_set1_ps(image.width - kLastPixelGap);
  const __m512 max_y = _mm512_set1_ps(image.height - kLastPixelGap);
  for (int first = 0; first < N * N; first += kSampleLanes) {
    const int i = std::min(first, N * N - kSampleLanes);
    const __m512 column = _mm512_loadu_ps(&kGrid<N>.x[i]);
    const __m512 row = _mm512_loadu_ps(&kGrid<N>.y[i]);
    __m512 x = centre.x() + axes(0, 0) * column + axes(0, 1) * row;
    __m512 y = centre.y() + axes(1, 0) * column + axes(1, 1) * row;
    x = x > 0 ? x : __m512{}, x = x < max_x ? x : max_x;
    y = y > 0 ? y : __m512{}, y = y < max_y ? y : max_y;
    const __m512i left = _mm512_cvttps_epi32(x);
    const __m512i top = _mm512_cvttps_epi32(y);
    const auto index = __m512i(Int16(top) * image.width + Int16(left));
    const __m512 upper = gather_between(image.row(0), index, x - _mm512_cvtepi32_ps(left));
    const __m512 lower = gather_between(image.row(1), index, x - _mm512_cvtepi32_ps(left));
    _mm512_storeu_ps(samples + i, upper + (y - _mm512_cvtepi32_ps(top)) * (lower - upper));
  }
}

/// Whether 16 samples of a grid row lie within 32 columns and a few rows, all of which can be read.
bool is_nearly_upright(const FloatImage& image, const Vec2f& centre, const Mat2f& axes, int side) {
  constexpr float kMaxStepPx = 1.95F;
  constexpr float kMaxSlope = 0.25F;
  const Vec2f reach = axes.cwiseAbs().rowwise().sum() * (side / 2.0F);
  return axes(0, 0) > 0 && axes(0, 0) < kMaxStepPx && std::abs(axes(1, 0)) < kMaxSlope &&
         image.width >= 2 * kSampleLanes && centre.x() > reach.x() && centre.y() > reach.y() &&
         centre.x() + reach.x() < image.width - 1 && centre.y() + reach.y() < image.height - 4;
}

/// Loads stretches of image rows whole and picks from them within the registers, which is far quicker than gathering.
template <int N>
[[gnu::target("avx512f")]] void sample_by_rows(const FloatImage& image, const Vec2f& centre, const Mat2f& axes,
                                               float* __restrict samples) {
  const float rise = axes(1, 0) * (kSampleLanes - 1);
  const int rows = static_cast<int>(std::abs(rise)) + 3;
  const __m512 lane = _mm512_setr_ps(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  for (int row = 0; row < N; ++row) {
    for (int first = 0; first < N; first += kSampleLanes) {
      const int i = row * N + std::min(first, N - kSampleLanes);
      const float start_x = centre.x() + axes(0, 0) * kGrid<N>.x[i] + axes(0, 1) * kGrid<N>.y[i];
      const float start_y = centre.y() + axes(1, 0) * kGrid<N>.x[i] + axes(1, 1) * kGrid<N>.y[i];
      const int left = static_cast<int>(start_x);
      const int top = static_cast<int>(start_y + std::min(0.0F, rise));
      const __m512 x = (start_x - left) + axes(0, 0) * lane;
      const __m512i column = _mm512_cvttps_epi32(x);
      const __m512 right = x - _mm512_cvtepi32_ps(column);
      __m512 below = (start_y - top) + axes(1, 0) * lane;
      __m512 sum{};
      for (int k = 0; k < rows; ++k, below -= 1) {
        const __m512 low = _mm512_loadu_ps(image.row(top + k) + left);
        const __m512 high = _mm512_loadu_ps(image.row(top + k) + left + kSampleLanes);
        const __m512 before = _mm512_permutex2var_ps(low, column, high);
        const __m512 after = _mm512_permutex2var_ps(low, __m512i(Int16(column) + 1), high);
        const __m512 weight = 1 - _mm512_abs_ps(below);
        sum += (weight > 0 ? weight : __m512{}) * (before + right * (after - before));
      }
      _mm512_storeu_ps(samples + i, sum);
    }
  }
}

#pragma GCC diagnostic pop

#endif

}  // namespace

template <int N>
std::array<float, N * N> sample_grid(const FloatImage& image, const Vec2f& centre, const Mat2f& axes) {
  std::array<float, N * N> samples;
#if defined(__x86_64__)
  if (kernel_instruction_set >= InstructionSet::kAvx512) {
    (is_nearly_upright(image, centre, axes, N) ? sample_by_rows<N> : sample_by_gathers<N>)(image, centre, axes,
                                                                                           samples.data());
    return samples;
  }
  if (kernel_instruction_set == InstructionSet::kAvx2) {
    sample_in_eights<N>(image, centre, axes, samples.data());
    return samples;
  }
#endif
  sample_by_pairs<N>(image, centre, axes, samples.data());
  return samples;
}

template std::array<float, 16 * 16> sample_grid<16>(const FloatImage&, const Vec2f&, const Mat2f&);
template std::array<float, 18 * 18> sample_grid<18>(const FloatImage&, const Vec2f&, const Mat2f&);
template std::array<float, 22 * 22> sample_grid<22>(const FloatImage&, const Vec2f&, const Mat2f&);

}  // namespace cairn
