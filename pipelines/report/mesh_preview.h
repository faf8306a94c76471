#pragma once

#include "io/images/map_images.h"
#include "scene/map.h"
#include "scene/point_cloud.h"

namespace cairn {

/// A textured mesh that is light enough for the report.
struct MeshPreview {
  PointCloud mesh;
  std::vector<std::uint16_t> places;  ///< Two for each corner of each triangle: across the atlas and down, of 65,535.
  std::string atlas_jpeg;
};

/// Of the main model's dense mesh. It has under 65,536 points.
MeshPreview mesh_preview_of(const PointCloud& dense, const Map& map, MapImages& images);

}  // namespace cairn
