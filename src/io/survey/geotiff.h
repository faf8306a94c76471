#pragma once

#include <filesystem>

#include "io/images/raster.h"
#include "scene/recording.h"

namespace cairn {

/// Where an image lies, with north up.
struct MapPlace {
  Vec2 corner = Vec2::Zero();  ///< The outer one of the first pixel: east and north, in metres.
  double pixel_size_m = 1;
  /// What those are measured from. The file then states a transverse Mercator projection of WGS 84 about it.
  std::optional<GpsFix> origin;
};

/// GeoTIFF 1.1, of RGB with alpha, or of floats in which NaN is no data. Throws WriteError.
void write_geotiff(const std::filesystem::path& path, Raster raster, const MapPlace& place);

}  // namespace cairn
