#pragma once

#include "base/image.h"
#include "geometry/types.h"

// A mask is a GreyImage that is zero where its image is not to be used. An empty one hides nothing.
namespace cairn {

/// Whether nothing is hidden at a pixel, nor at eight places `margin_px` around it.
bool is_unmasked(const GreyImage& mask, const Vec2f& pixel, float margin_px = 0);

/// The mask for an image of another size, by the nearest pixel.
GreyImage resized_mask(GreyImage mask, int width, int height);

/// Hides what either hides. They have one size, unless one is empty.
GreyImage joined_masks(GreyImage a, const GreyImage& b);

}  // namespace cairn
