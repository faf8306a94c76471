#pragma once

#include <functional>
#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

/// An image that append_row fills from the top. That spares large images a pass through memory to clear them.
FloatImage unwritten_image(int width, int height);
float* append_row(FloatImage& image);

inline bool is_inside(const FloatImage& image, const Vec2f& pixel, float margin_px) {
  return pixel.x() >= margin_px && pixel.y() >= margin_px && pixel.x() < image.width - 1 - margin_px &&
         pixel.y() < image.height - 1 - margin_px;
}

/// Grey levels stay on the scale 0 to 255 throughout.
FloatImage to_float(const GreyImage& image);

/// Gaussian blur; the border pixels repeat outwards.
FloatImage blurred(const FloatImage& image, float sigma_px);

/// The same blur a few rows at a time, so that a chain of filters can stay in the cache.
class RowBlur {
 public:
  static constexpr int kRows = 4;

  RowBlur(float sigma_px, int width);
  int radius() const { return static_cast<int>(weights_.size()) - 1; }

  /// Writes kRows rows from `first` on, or as many as the image has, from the source's rows within radius() of them.
  void blur(int first, int height, const std::function<const float*(int)>& source_row,
            const std::function<float*(int)>& target_row);

 private:
  std::vector<float> weights_;  ///< From the centre outwards.
  std::vector<float> taps_;     ///< The whole kernel, between zeros.
  int width_;
  std::vector<const float*> rows_;
  FloatImage lines_;
};

/// Smoothed by [1 4 6 4 1] / 16 and subsampled: the result's pixel x is the source's 2 x.
FloatImage halved(const FloatImage& image);
FloatImage halved(const GreyImage& image);

/// Bilinear: the result's pixel 2 x is the source's x.
FloatImage doubled(const FloatImage& image);

/// Level n is the image halved n times, so a pixel's coordinates there are those of level 0 over 2^n.
using Pyramid = std::vector<FloatImage>;

/// Halves for as long as the shorter side stays at least `min_side_px`.
Pyramid build_pyramid(const GreyImage& image, int min_side_px);

}  // namespace cairn
