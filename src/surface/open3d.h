#pragma once

#include <span>

#include "geometry/transform.h"
#include "scene/point_cloud.h"

namespace cairn {

struct CloudRegistration {
  Rigid3 reference_from_estimate;
  double overlap = 0;  ///< The geometric mean of the shares of each cloud that meet the other.
};

/// What cairn asks of Open3D. Each call runs on one thread, so that its result repeats.
struct Open3dCalls {
  /// Screened Poisson (Kazhdan and Hoppe, 2013), from points with normals, on a grid of this cell.
  PointCloud (*poisson_surface)(const PointCloud& points, double cell);
  /// Quadric edge collapses (Garland and Heckbert, 1997).
  PointCloud (*decimated)(const PointCloud& mesh, int triangles);
  /// Without the connected parts that have under this share of the largest one's area.
  PointCloud (*without_strays)(const PointCloud& mesh, double share);
  /// From each of `from` to the nearest of `to`.
  std::vector<double> (*distances)(std::span<const Vec3> from, std::span<const Vec3> to);
  /// From any start: RANSAC on FPFH features (Rusu, Blodow and Beetz, 2009) of the clouds thinned to this cell.
  CloudRegistration (*registration)(std::span<const Vec3> reference, std::span<const Vec3> estimate, double cell);
};

/// Loads Open3D. Throws InputError if it is not installed.
const Open3dCalls& open3d_calls();

}  // namespace cairn
