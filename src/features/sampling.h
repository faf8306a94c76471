#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

/// The coordinates of an N x N grid's samples, row by row, about its centre.
template <int N>
struct GridOffsets {
  std::array<float, N * N> x{};
  std::array<float, N * N> y{};

  constexpr GridOffsets() {
    for (int row = 0; row < N; ++row) {
      for (int column = 0; column < N; ++column) {
        x[row * N + column] = column - (N - 1) / 2.0F;
        y[row * N + column] = row - (N - 1) / 2.0F;
      }
    }
  }
};

template <int N>
inline constexpr GridOffsets<N> kGrid;

/// Bilinear samples at centre + axes * offset for the grid's offsets. The border pixels repeat outwards.
template <int N>
inline std::array<float, N * N> sample_grid(const FloatImage& image, const Vec2f& centre, const Mat2f& axes) {
  constexpr int kCount = N * N;
  const float max_x = image.width - 1.01F;
  const float max_y = image.height - 1.01F;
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
  std::array<float, kCount> samples;
  for (int i = 0; i < kCount; ++i) {
    const float top = upper[2 * i] + right[i] * (upper[2 * i + 1] - upper[2 * i]);
    const float bottom = lower[2 * i] + right[i] * (lower[2 * i + 1] - lower[2 * i]);
    samples[i] = top + down[i] * (bottom - top);
  }
  return samples;
}

/// An N x N grid's values with their central differences, per grid step.
template <int N>
struct GridGradients {
  std::array<float, N * N> value;
  std::array<float, N * N> by_x;
  std::array<float, N * N> by_y;

  GridGradients() = default;
  GridGradients(const FloatImage& image, const Vec2f& centre, const Mat2f& axes) {
    constexpr int kWide = N + 2;
    const auto samples = sample_grid<kWide>(image, centre, axes);
    for (int row = 0; row < N; ++row) {
      const float* line = &samples[(row + 1) * kWide + 1];
      for (int column = 0; column < N; ++column) {
        value[row * N + column] = line[column];
        by_x[row * N + column] = (line[column + 1] - line[column - 1]) / 2;
        by_y[row * N + column] = (line[column + kWide] - line[column - kWide]) / 2;
      }
    }
  }
};

/// A Gaussian over the grid; `sigma` is in grid steps.
template <int N>
std::array<float, N * N> grid_window(float sigma) {
  std::array<float, N * N> weights;
  for (int i = 0; i < N * N; ++i) {
    weights[i] = std::exp(-(kGrid<N>.x[i] * kGrid<N>.x[i] + kGrid<N>.y[i] * kGrid<N>.y[i]) / (2 * sigma * sigma));
  }
  return weights;
}

}  // namespace cairn
