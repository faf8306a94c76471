#pragma once

#include "io/images/map_images.h"
#include "scene/map.h"
#include "scene/point_cloud.h"

namespace cairn {

/// The high-gradient pixels of a piece's keyframes, at the depths that a sensor or the neighbouring keyframes give
/// them. Points are grey.
PointCloud semi_dense_cloud(const Map& map, int piece, MapImages& images);

}  // namespace cairn
