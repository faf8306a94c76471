#include "features/filters.h"

#include <algorithm>
#include <span>

#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/lanes.h"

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

/// out[x] = the sum over k of weights[|k|] * lines[k][x], where `lines` points at the middle of its array.
CAIRN_VECTORISED void convolve_lines(const float* const* lines, std::span<const float> weights, int width, float* out) {
  constexpr int kGroups = 4;
  int x = 0;
  for (; x + 8 * kGroups <= width; x += 8 * kGroups) {
    Float8 sums[kGroups];
    for (int g = 0; g < kGroups; ++g) sums[g] = weights[0] * load8(lines[0] + x + 8 * g);
    for (int k = 1; k < count_of(weights); ++k) {
      for (int g = 0; g < kGroups; ++g) {
        sums[g] += weights[k] * (load8(lines[k] + x + 8 * g) + load8(lines[-k] + x + 8 * g));
      }
    }
    for (int g = 0; g < kGroups; ++g) store8(out + x + 8 * g, sums[g]);
  }
  for (; x < width; ++x) {
    float sum = weights[0] * lines[0][x];
    for (int k = 1; k < count_of(weights); ++k) sum += weights[k] * (lines[k][x] + lines[-k][x]);
    out[x] = sum;
  }
}

inline void repeat_ends(float* line, int width, int margin) {
  std::fill_n(line - margin, margin, line[0]);
  std::fill_n(line + width, margin, line[width - 1]);
}

template <typename Pixel>
CAIRN_VECTORISED void halve_row(const Image<Pixel>& image, int y, float* __restrict line, float* __restrict out) {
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
  FloatImage result((image.width + 1) / 2, (image.height + 1) / 2);
  std::vector<float> line(image.width + 4);
  for (int y = 0; y < result.height; ++y) halve_row(image, y, line.data() + 2, result.row(y));
  return result;
}

}  // namespace

FloatImage to_float(const GreyImage& image) {
  FloatImage result;
  result.width = image.width;
  result.height = image.height;
  result.pixels.assign(image.pixels.begin(), image.pixels.end());
  return result;
}

FloatImage blurred(const FloatImage& image, float sigma_px) {
  const std::vector<float> weights = gaussian_half_kernel(sigma_px);
  const int radius = count_of(weights) - 1;
  FloatImage result(image.width, image.height);
  std::vector<float> line(image.width + 2 * radius);
  std::vector<const float*> rows(2 * radius + 1);
  std::vector<const float*> shifts(2 * radius + 1);
  for (int k = 0; k <= 2 * radius; ++k) shifts[k] = line.data() + k;
  for (int y = 0; y < image.height; ++y) {
    for (int k = 0; k <= 2 * radius; ++k) rows[k] = image.row(std::clamp(y + k - radius, 0, image.height - 1));
    convolve_lines(&rows[radius], weights, image.width, &line[radius]);
    repeat_ends(&line[radius], image.width, radius);
    convolve_lines(&shifts[radius], weights, image.width, result.row(y));
  }
  return result;
}

FloatImage halved(const FloatImage& image) { return halve_image(image); }
FloatImage halved(const GreyImage& image) { return halve_image(image); }

FloatImage doubled(const FloatImage& image) {
  FloatImage result(2 * image.width - 1, 2 * image.height - 1);
  for (int y = 0; y < result.height; ++y) {
    const float* above = image.row(y / 2);
    const float* below = image.row((y + 1) / 2);
    float* out = result.row(y);
    for (int x = 0; x + 1 < image.width; ++x) {
      out[2 * x] = (above[x] + below[x]) / 2;
      out[2 * x + 1] = (above[x] + below[x] + above[x + 1] + below[x + 1]) / 4;
    }
    out[result.width - 1] = (above[image.width - 1] + below[image.width - 1]) / 2;
  }
  return result;
}

Pyramid build_pyramid(const GreyImage& image, int min_side_px) {
  Pyramid pyramid;
  pyramid.push_back(to_float(image));
  while (std::min(pyramid.back().width, pyramid.back().height) >= 2 * min_side_px) {
    pyramid.push_back(halved(pyramid.back()));
  }
  return pyramid;
}

}  // namespace cairn
