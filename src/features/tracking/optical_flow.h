#pragma once

#include <optional>

#include "image/filters.h"

namespace cairn {

struct Flow {
  Vec2f pixel;
  float correlation = 0;  ///< Of the two windows, on the last level.
};

/// Pyramidal Lucas-Kanade for a shift, blind to gain and bias. It starts at `guess` on `top_level`, where it reaches a
/// few of that level's pixels, and ends on level 0. Nothing if the window is featureless there or leaves the image.
std::optional<Flow> follow_pixel(const Pyramid& from, const Pyramid& to, const Vec2f& pixel, const Vec2f& guess,
                                 int top_level);

/// Where the levels above 0 alone put the pixel: within a pixel or so, if they find it.
Vec2f follow_coarsely(const Pyramid& from, const Pyramid& to, const Vec2f& pixel, Vec2f guess, int top_level);

/// The correlation of the 8 x 8 windows nearest to `pixel` in `from` and to each place in `to`.
std::vector<float> window_correlations(const FloatImage& from, const Vec2f& pixel, const FloatImage& to,
                                       const std::vector<Vec2f>& places);

}  // namespace cairn
