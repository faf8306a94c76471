#pragma once

#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

/// Points, or a mesh if there are triangles. Colours and normals are empty or one a point.
struct PointCloud {
  std::vector<Vec3> positions;
  std::vector<Rgb> colours;
  std::vector<Eigen::Vector3f> normals;
  std::vector<std::array<int, 3>> triangles;
};

}  // namespace cairn
