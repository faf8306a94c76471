#include "image/filters.h"

#include <algorithm>
#include <span>

#include "base/lanes.h"
#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

/// The weights from the centre outwards.
std::vector<float> gaussian_half_kernel(float sigma_px) {
  std::vector<float> weights(1 + static_cast<int>(std::ceil(3.3F * sigma_px)));
  float total = -1;
  for (int i = 0; i < count_of(weights); ++i) total += 2 * (weights[i] = std::exp(-0.5F * square(i / sigma_px)));
  for (float& weight : weights) weight /= total;
  return weights;
}

constexpr int kBlurRows = RowBlur::kRows;
constexpr int kBlurGroups = 3;  ///< Vectors side by side; with kBlurRows, as many sums as the registers hold.

/// out[j][x] = the sum over k of taps[kBlurRows - 1 + k - j] * rows[k][x]. Each row is read once for all outputs.
template <typename L>
void convolve_columns(std::span<const float* const> rows, const float* taps, int width, float* const* out) {
  constexpr int kStep = kBlurGroups * L::kCount;
  for (int start = 0; start < width && width >= kStep; start += kStep) {
    const int x = std::min(start, width - kStep);
    typename L::Floats sums[kBlurRows][kBlurGroups] = {};
    for (int k = 0; k < count_of(rows); ++k) {
#pragma GCC unroll 4
      for (int g = 0; g < kBlurGroups; ++g) {
        const auto values = L::load(rows[k] + x + g * L::kCount);
#pragma GCC unroll 4
        for (int j = 0; j < kBlurRows; ++j) sums[j][g] += taps[kBlurRows - 1 + k - j] * values;
      }
    }
#pragma GCC unroll 12
    for (int i = 0; i < kBlurRows * kBlurGroups; ++i) {
      L::store(out[i / kBlurGroups] + x + i % kBlurGroups * L::kCount, sums[i / kBlurGroups][i % kBlurGroups]);
    }
  }
  for (int i = 0; i < kBlurRows * width && width < kStep; ++i) {
    float& sum = out[i / width][i % width] = 0;
    for (int k = 0; k < count_of(rows); ++k) sum += taps[kBlurRows - 1 + k - i / width] * rows[k][i % width];
  }
}

/// out[x] = the sum over k of weights[|k|] * line[x + k].
template <typename L>
void convolve_line(const float* line, std::span<const float> weights, int width, float* out) {
  constexpr int kGroups = 4;
  constexpr int kStep = kGroups * L::kCount;
  for (int start = 0; start < width && width >= kStep; start += kStep) {
    const int x = std::min(start, width - kStep);
    typename L::Floats sums[kGroups];
    for (int g = 0; g < kGroups; ++g) sums[g] = weights[0] * L::load(line + x + g * L::kCount);
    for (int k = 1; k < count_of(weights); ++k) {
      for (int g = 0; g < kGroups; ++g) {
        const float* middle = line + x + g * L::kCount;
        sums[g] += weights[k] * (L::load(middle - k) + L::load(middle + k));
      }
    }
    for (int g = 0; g < kGroups; ++g) L::store(out + x + g * L::kCount, sums[g]);
  }
  for (int x = 0; x < width && width < kStep; ++x) {
    out[x] = weights[0] * line[x];
    for (int k = 1; k < count_of(weights); ++k) out[x] += weights[k] * (line[x - k] + line[x + k]);
  }
}

CAIRN_KERNEL void widen_row(const std::uint8_t* __restrict row, int width, float* __restrict out) {
  for (int x = 0; x < width; ++x) out[x] = row[x];
}

CAIRN_KERNEL void double_row(const float* above, const float* below, int width, float* __restrict out) {
  for (int x = 0; x + 1 < width; ++x) {
    out[2 * x] = (above[x] + below[x]) / 2;
    out[2 * x + 1] = (above[x] + below[x] + above[x + 1] + below[x + 1]) / 4;
  }
  out[2 * width - 2] = (above[width - 1] + below[width - 1]) / 2;
}

inline void repeat_ends(float* line, int width, int margin) {
  std::fill_n(line - margin, margin, line[0]);
  std::fill_n(line + width, margin, line[width - 1]);
}

template <typename Pixel>
CAIRN_KERNEL void halve_row(const Image<Pixel>& image, int y, float* __restrict line, float* __restrict out) {
  const auto row = [&](int offset) { return image.row(std::clamp(2 * y + offset, 0, image.height - 1)); };
  const Pixel* const rows[] = {row(-2), row(-1), row(0), row(1), row(2)};
  const int width = image.width;
  for (int x = 0; x < width; ++x) line[x] = rows[0][x] + rows[4][x] + 4 * (rows[1][x] + rows[3][x]) + 6 * rows[2][x];
  repeat_ends(line, width, 2);
  for (int x = 0; x < (width + 1) / 2; ++x) {
    out[x] = (line[2 * x - 2] + line[2 * x + 2] + 4 * (line[2 * x - 1] + line[2 * x + 1]) + 6 * line[2 * x]) / 256;
  }
}

template <typename Pixel>
FloatImage halve_image(const Image<Pixel>& image) {
  FloatImage result = unwritten_image((image.width + 1) / 2, (image.height + 1) / 2);
  std::vector<float> line(image.width + 4);
  for (int y = 0; y < result.height; ++y)
    vectorised([&, out = append_row(result)] { halve_row(image, y, line.data() + 2, out); });
  return result;
}

}  // namespace

FloatImage unwritten_image(int width, int height) {
  FloatImage image;
  image.width = width;
  image.height = height;
  image.pixels.reserve(static_cast<std::size_t>(width) * height);
  return image;
}

float* append_row(FloatImage& image) {
  image.pixels.resize(image.pixels.size() + image.width);
  return &*(image.pixels.end() - image.width);
}

FloatImage to_float(const GreyImage& image) {
  FloatImage result = unwritten_image(image.width, image.height);
  for (int y = 0; y < image.height; ++y)
    vectorised([&, out = append_row(result)] { widen_row(image.row(y), image.width, out); });
  return result;
}

RowBlur::RowBlur(float sigma_px, int width)
    : weights_(gaussian_half_kernel(sigma_px)),
      taps_(2 * radius() + 2 * kRows - 1),
      width_(width),
      rows_(2 * radius() + kRows),
      lines_(width + 2 * radius(), kRows) {
  for (int k = -radius(); k <= radius(); ++k) taps_[kRows - 1 + radius() + k] = weights_[std::abs(k)];
}

void RowBlur::blur(int first, int height, const std::function<const float*(int)>& source_row,
                   const std::function<float*(int)>& target_row) {
  for (int k = 0; k < count_of(rows_); ++k) rows_[k] = source_row(std::clamp(first + k - radius(), 0, height - 1));
  std::array<float*, kRows> lines;
  for (int j = 0; j < kRows; ++j) lines[j] = lines_.row(j) + radius();
  on_widest_lanes([&]<typename L>(L /*lanes*/) { convolve_columns<L>(rows_, taps_.data(), width_, lines.data()); });
  for (int j = 0; j < std::min(kRows, height - first); ++j) {
    repeat_ends(lines[j], width_, radius());
    float* out = target_row(first + j);
    on_widest_lanes([&]<typename L>(L /*lanes*/) { convolve_line<L>(lines[j], weights_, width_, out); });
  }
}

FloatImage blurred(const FloatImage& image, float sigma_px) {
  FloatImage result = unwritten_image(image.width, image.height);
  RowBlur rows(sigma_px, image.width);
  for (int first = 0; first < image.height; first += RowBlur::kRows) {
    rows.blur(
        first, image.height, [&](int y) { return image.row(y); }, [&](int /*y*/) { return append_row(result); });
  }
  return result;
}

FloatImage halved(const FloatImage& image) { return halve_image(image); }
FloatImage halved(const GreyImage& image) { return halve_image(image); }

FloatImage doubled(const FloatImage& image) {
  FloatImage result = unwritten_image(2 * image.width - 1, 2 * image.height - 1);
  for (int y = 0; y < result.height; ++y) {
    vectorised(
        [&, out = append_row(result)] { double_row(image.row(y / 2), image.row((y + 1) / 2), image.width, out); });
  }
  return result;
}

Pyramid build_pyramid(const GreyImage& image, int min_side_px) {
  Pyramid pyramid;
  pyramid.push_back(to_float(image));
  if (std::min(image.width, image.height) >= 2 * min_side_px) pyramid.push_back(halved(image));  // Less to read.
  while (std::min(pyramid.back().width, pyramid.back().height) >= 2 * min_side_px) {
    pyramid.push_back(halved(pyramid.back()));
  }
  return pyramid;
}

}  // namespace cairn
