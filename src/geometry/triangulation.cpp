#include "geometry/triangulation.h"

#include <Eigen/LU>

#include "geometry/rotation.h"

namespace cairn {

std::optional<Vec3> triangulate(std::span<const Ray> rays) {
  if (rays.size() < 2) return std::nullopt;
  Vec3 point = rays[0].origin;
  // First the point nearest to all rays; dividing each miss by its distance then turns it into an angle.
  for (int round = 0; round < 2; ++round) {
    Mat3 normal = Mat3::Zero();
    Vec3 right_side = Vec3::Zero();
    for (const Ray& ray : rays) {
      const double weight = round == 0 ? 1 : 1 / (point - ray.origin).squaredNorm();
      const Mat3 across = weight * (Mat3::Identity() - ray.direction * ray.direction.transpose());
      normal += across;
      right_side += across * (ray.origin - point);
    }
    const double size = normal.trace();
    if (!(normal.determinant() > 1e-14 * size * size * size)) return std::nullopt;
    point += normal.inverse() * right_side;
  }
  for (const Ray& ray : rays) {
    if (!(ray.direction.dot(point - ray.origin) > 0)) return std::nullopt;
  }
  return point;
}

double parallax_at(const Vec3& point, std::span<const Vec3> origins) {
  if (origins.empty()) return 0;
  Vec3 from = (origins[0] - point).normalized();
  Vec3 to = from;
  for (int sweep = 0; sweep < 2; ++sweep) {
    from = to;
    for (const Vec3& origin : origins) {
      const Vec3 direction = (origin - point).normalized();
      if (direction.dot(from) < to.dot(from)) to = direction;
    }
  }
  return angle_between(from, to);
}

}  // namespace cairn
