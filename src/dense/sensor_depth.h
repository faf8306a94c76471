#pragma once

#include "base/image.h"

namespace cairn {

/// A sensor's depth map with less noise. The noise is measured from the map itself, and taken to be even in inverse
/// depth, as that of any triangulating sensor is. Planes and edges stay where they are, and exact depth is unchanged.
FloatImage denoised_depth(const FloatImage& depth);

}  // namespace cairn
