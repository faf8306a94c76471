#pragma once

#include "io/images/depth_file.h"
#include "io/images/image_file.h"

namespace cairn {

/// Holds images that are no files of their own, as a bag does. Thread-safe. Throws InputError.
class ImagePack {
 public:
  virtual ~ImagePack() = default;

  virtual Raster raster(int item) const = 0;
  virtual ImagePixels pixels(int item, const ImageRequest& request) const = 0;
};

}  // namespace cairn
