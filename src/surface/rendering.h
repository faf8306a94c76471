#pragma once

#include <cmath>

#include "geometry/cameras/camera.h"
#include "geometry/transform.h"
#include "scene/mesh.h"

namespace cairn {

inline float doubled_area(const Vec2f& a, const Vec2f& b, const Vec2f& c) {
  return (b - a).x() * (c - a).y() - (b - a).y() * (c - a).x();
}

/// Calls `visit(x, y, weights of the corners)` for the pixels of an image whose centres lie in a triangle.
template <typename Visit>
void rasterise(const std::array<Vec2f, 3>& corners, int width, int height, const Visit& visit) {
  constexpr float kSlack = 1e-4F;  // Rounding must leave no gap between neighbours.
  const auto& [a, b, c] = corners;
  const Vec2f from = a.cwiseMin(b).cwiseMin(c).cwiseMax(0).array().ceil();
  const Vec2f to = a.cwiseMax(b).cwiseMax(c).cwiseMin(Vec2f(width - 1, height - 1));
  const float area = doubled_area(a, b, c);
  if (!std::isnormal(area) || !((to - from).minCoeff() >= 0)) return;
  for (int y = static_cast<int>(from.y()); y <= to.y(); ++y) {
    for (int x = static_cast<int>(from.x()); x <= to.x(); ++x) {
      const Vec2f pixel(x, y);
      const Eigen::Vector3f weights =
          Eigen::Vector3f(doubled_area(pixel, b, c), doubled_area(a, pixel, c), doubled_area(a, b, pixel)) / area;
      if (weights.minCoeff() >= -kSlack) visit(x, y, weights);
    }
  }
}

/// A mesh's points in an image: x, y, and the distance from the camera, which is NaN where the lens shows none.
using ProjectedPoints = std::vector<Eigen::Vector3f>;

ProjectedPoints projected_points(const PointCloud& mesh, const Camera& camera, const Rigid3& cam_from_world);

/// Nothing for a triangle that the lens does not show, or that a panorama's edge cuts.
std::optional<std::array<Vec2f, 3>> projected_triangle(const ProjectedPoints& points, const std::array<int, 3>& corners,
                                                       int width);

/// The nearest triangle at a pixel.
struct MeshHit {
  int triangle = -1;
  float distance = INFINITY;
  Eigen::Vector3f weights = Eigen::Vector3f::Zero();  ///< Of its corners, in space.
};

Image<MeshHit> render_hits(const PointCloud& mesh, const ProjectedPoints& points, int width, int height);

Eigen::Vector3f colour_of_hit(const TexturedMesh& textured, const MeshHit& hit);

}  // namespace cairn
