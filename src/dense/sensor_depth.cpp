#include "dense/sensor_depth.h"

#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

constexpr int kDenoiseRadius = 3;

/// Depth to inverse depth or back; zero stays zero.
FloatImage reciprocal_of(FloatImage image) {
  for (float& value : image.pixels) value = value > 0 ? 1 / value : 0;
  return image;
}

/// A high quantile of how far a pixel is from the mean of two on either side. The median would be zero for a sensor
/// that measures in coarse steps.
float inverse_depth_noise(const FloatImage& inverse) {
  constexpr int kSampleEvery = 5;
  std::vector<float> bends;
  for (int y = 0; y < inverse.height; y += kSampleEvery) {
    for (int x = kDenoiseRadius; x + kDenoiseRadius < inverse.width; x += kSampleEvery) {
      const float left = inverse.at(x - kDenoiseRadius, y);
      const float right = inverse.at(x + kDenoiseRadius, y);
      if (left * right * inverse.at(x, y) > 0) bends.push_back(std::abs((left + right) / 2 - inverse.at(x, y)));
    }
  }
  return quantile(std::move(bends), 0.7);
}

/// Averages each value with the pairs `stride` times 1, 2, ... before and after it whose mean is near it.
CAIRN_KERNEL void average_with_pairs(const float* values, int count, int stride, float tolerance,
                                     float* __restrict out) {
  for (int i = 0; i < count; ++i) {
    float change = 0;
    float used = 1;
#pragma GCC unroll 3
    for (int k = 1; k <= kDenoiseRadius; ++k) {
      const float before = values[i - k * stride];
      const float after = values[i + k * stride];
      const float bend = before + after - 2 * values[i];
      const float fits = ((before * after * values[i] > 0) & (std::abs(bend) < 2 * tolerance)) ? 1 : 0;
      change += fits * bend;
      used += 2 * fits;
    }
    out[i] = values[i] + change / used;
  }
}

}  // namespace

FloatImage denoised_depth(const FloatImage& depth) {
  constexpr float kToleratedNoises = 3.5F;
  FloatImage inverse = reciprocal_of(depth);
  const float tolerance = kToleratedNoises * inverse_depth_noise(inverse);
  FloatImage along_rows = inverse;
  for (int y = 0; y < depth.height && depth.width > kDenoiseRadius; ++y) {
    vectorised([&] {
      average_with_pairs(inverse.row(y) + kDenoiseRadius, depth.width - 2 * kDenoiseRadius, 1, tolerance,
                         along_rows.row(y) + kDenoiseRadius);
    });
  }
  inverse = along_rows;
  for (int y = kDenoiseRadius; y + kDenoiseRadius < depth.height; ++y) {
    vectorised([&] { average_with_pairs(along_rows.row(y), depth.width, depth.width, tolerance, inverse.row(y)); });
  }
  return reciprocal_of(std::move(inverse));
}

}  // namespace cairn
