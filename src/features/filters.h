#pragma once

#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

/// Grey levels stay on the scale 0 to 255 throughout.
FloatImage to_float(const GreyImage& image);

/// Gaussian blur; the border pixels repeat outwards.
FloatImage blurred(const FloatImage& image, float sigma_px);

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
