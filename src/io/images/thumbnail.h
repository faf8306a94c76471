#pragma once

#include <string>

#include "base/image.h"

namespace cairn {

struct Thumbnail {
  int frame = 0;
  std::string jpeg;
};

/// About 200 pixels long, and turned as a viewer would show it.
std::string thumbnail_jpeg(const ColourImage& image, int exif_orientation);

}  // namespace cairn
