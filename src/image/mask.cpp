#include "image/mask.h"

#include <algorithm>

namespace cairn {

bool is_unmasked(const GreyImage& mask, const Vec2f& pixel, float margin_px) {
  if (mask.empty()) return true;
  const auto nearest = [](float place, int size) { return std::clamp<int>(std::lround(place), 0, size - 1); };
  for (const float dy : {0.0F, -margin_px, margin_px}) {
    for (const float dx : {0.0F, -margin_px, margin_px}) {
      if (mask.at(nearest(pixel.x() + dx, mask.width), nearest(pixel.y() + dy, mask.height)) == 0) return false;
    }
  }
  return true;
}

GreyImage resized_mask(GreyImage mask, int width, int height) {
  if (mask.empty() || (mask.width == width && mask.height == height)) return mask;
  const auto source = [](int place, int from, int to) { return static_cast<int>((place + 0.5) * from / to); };
  GreyImage resized(width, height);
  for (int y = 0; y < height; ++y) {
    const std::uint8_t* row = mask.row(source(y, mask.height, height));
    for (int x = 0; x < width; ++x) resized.at(x, y) = row[source(x, mask.width, width)];
  }
  return resized;
}

GreyImage joined_masks(GreyImage a, const GreyImage& b) {
  if (a.empty()) return b;
  for (std::size_t i = 0; i < b.pixels.size(); ++i) a.pixels[i] = std::min(a.pixels[i], b.pixels[i]);
  return a;
}

}  // namespace cairn
