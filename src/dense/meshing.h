#pragma once

#include "dense/tsdf.h"
#include "scene/point_cloud.h"

namespace cairn {

/// The field's zero surface, with colours and normals, by surface nets (Gibson, 1998): a vertex in each cube of voxels
/// that it passes through, and two triangles across each edge that it cuts. Triangles run anticlockwise seen from the
/// front. Specks of a few voxels are left out.
PointCloud extract_mesh(const Tsdf& field);

}  // namespace cairn
