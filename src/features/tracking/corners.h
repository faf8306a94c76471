#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

using CornerFilter = std::function<bool(const Vec2f& pixel)>;

/// Up to `count` corners (Shi and Tomasi, 1994), spread over the image, the strongest first within each region. None is
/// within `spacing_px` of another or of a pixel in `taken`.
std::vector<Vec2f> detect_corners(const FloatImage& image, std::span<const Vec2f> taken, int count, float spacing_px,
                                  const CornerFilter& is_allowed = nullptr);

}  // namespace cairn
