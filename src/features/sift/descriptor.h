#pragma once

#include <vector>

#include "scene/map.h"

namespace cairn {

// `image` is blurred to about `size_px`, the feature's scale. Angles turn from x towards y, in radians.

/// The strongest gradient direction around a pixel, and a second one if it is nearly as strong (Lowe, 2004).
std::vector<float> dominant_directions(const FloatImage& image, const Vec2f& pixel, float size_px);

/// The direction in which the surroundings get brighter. A corner has two dominant directions but only one of these.
float brightness_direction(const FloatImage& image, const Vec2f& pixel, float size_px);

/// RootSIFT (Arandjelovic and Zisserman, 2012), from gradients on a turned grid.
Descriptor describe(const FloatImage& image, const Vec2f& pixel, float size_px, float angle_rad);

/// Between descriptors scaled to unit length: 0 for equal ones, about 0.7 for unrelated ones.
float descriptor_distance(const Descriptor& a, const Descriptor& b);

constexpr float kDescriptorLength = 512;

}  // namespace cairn
