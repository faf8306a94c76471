#pragma once

#include <vector>

#include "io/images/image_file.h"

namespace cairn {

/// A camera stores every photo as its sensor lies and only tags how it was held, so stored pixels are what one lens has
/// in common. But if a lens's photos are stored in two shapes and displayed in one, a program has moved their pixels.
/// Those get the header of the displayed image. Returns, for each photo, the orientation to apply when decoding it.
std::vector<int> reconcile_turned_photos(std::vector<ImageHeader>& headers);

}  // namespace cairn
