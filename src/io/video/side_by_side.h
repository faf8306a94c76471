#pragma once

#include "base/image.h"

namespace cairn {

/// Whether an image is two views of one scene beside each other: it has a seam down its middle, and its halves are
/// alike.
bool looks_side_by_side(const GreyImage& image);

}  // namespace cairn
