#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace cairn {

/// Rows of pixels without padding. The first pixel's centre is at (0, 0).
template <typename Pixel>
struct Image {
  int width = 0;
  int height = 0;
  std::vector<Pixel> pixels;

  Image() = default;
  Image(int columns, int rows) : width(columns), height(rows), pixels(static_cast<std::size_t>(columns) * rows) {}

  bool empty() const { return pixels.empty(); }
  Pixel* row(int y) { return pixels.data() + static_cast<std::ptrdiff_t>(y) * width; }
  const Pixel* row(int y) const { return pixels.data() + static_cast<std::ptrdiff_t>(y) * width; }
  Pixel& at(int x, int y) { return row(y)[x]; }
  const Pixel& at(int x, int y) const { return row(y)[x]; }
};

using Rgb = std::array<std::uint8_t, 3>;
using GreyImage = Image<std::uint8_t>;
using ColourImage = Image<Rgb>;
using FloatImage = Image<float>;

}  // namespace cairn
