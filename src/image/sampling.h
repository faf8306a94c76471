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
/// Defined for N = 16, 18 and 22.
template <int N>
std::array<float, N * N> sample_grid(const FloatImage& image, const Vec2f& centre, const Mat2f& axes);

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
