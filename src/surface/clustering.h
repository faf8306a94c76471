#pragma once

#include "scene/point_cloud.h"

namespace cairn {

/// A mesh of at most so many points, each the mean of those in a cell (Rossignac and Borrel, 1993). It is rougher than
/// closed_mesh's, and many times quicker.
PointCloud clustered_mesh(const PointCloud& dense, int most_points);

}  // namespace cairn
