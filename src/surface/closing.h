#pragma once

#include "scene/point_cloud.h"

namespace cairn {

struct ClosingOptions {
  int triangles = 120'000;  ///< At most.
  bool watertight = false;  ///< Otherwise it is trimmed to what was seen, and to the holes within that.
};

/// A light mesh without stray parts or small holes, for the dense model's. It has only positions and triangles.
PointCloud closed_mesh(PointCloud dense, const ClosingOptions& options);

}  // namespace cairn
