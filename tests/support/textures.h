#pragma once

#include <algorithm>

#include "base/image.h"
#include "base/random.h"

namespace cairn {

/// Grey levels with detail at several scales: a sum of plane waves, moved right and down by `shift_px`.
inline FloatImage wave_texture(int width, int height, double shift_px = 0) {
  constexpr int kWaves = 24;
  Random random(1);
  FloatImage image(width, height);
  std::ranges::fill(image.pixels, 128.0F);
  for (int wave = 0; wave < kWaves; ++wave) {
    const double across = random.normal(0.3);
    const double down = random.normal(0.3);
    const double phase = random.uniform(0, 6);
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; ++x) {
        image.at(x, y) += 8 * std::sin(static_cast<float>(across * (x - shift_px) + down * (y - shift_px) + phase));
      }
    }
  }
  return image;
}

inline GreyImage to_grey(const FloatImage& image) {
  GreyImage grey(image.width, image.height);
  std::ranges::transform(image.pixels, grey.pixels.begin(),
                         [](float level) { return std::clamp(level, 0.0F, 255.0F); });
  return grey;
}

}  // namespace cairn
