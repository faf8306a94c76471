#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "scene/recording.h"

namespace cairn {

/// What reconstruction uses of an image's EXIF and XMP.
struct Exif {
  std::string lens;     ///< Equal for images of one camera, lens and zoom; empty if nothing is known.
  double focal_px = 0;  ///< At the image's present size; zero if unknown.
  int orientation = 1;
  std::optional<GpsFix> gps;
  std::optional<Camera> panorama{};  ///< If it is tagged as equirectangular.
};

/// `bytes` is the TIFF structure of an image of this size. Tags that are missing or absurd are left out.
Exif parse_exif(std::string_view bytes, int width, int height, std::string_view xmp = {});

/// From the focal length that gives the same view on 35 mm film; zero if that is absurd.
double focal_from_equivalent_px(double equivalent_mm, int width, int height);

}  // namespace cairn
