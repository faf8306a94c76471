// The unified model, of a direction that is first shifted by xi along the axis (Usenko, Demmel and Cremers, 2018).
#include <algorithm>

#include "geometry/cameras/lens_model.h"

namespace cairn {
namespace {

Vec3 on_second_sphere(double xi, const Vec3& point) { return point + Vec3(0, 0, xi * point.norm()); }

std::optional<Vec2> project_spheres(const LensCoefficients& k, const Vec3& point, Mat23* by_point) {
  std::optional<Vec2> normalised =
      kExtendedUnifiedProjection.project({k[1], 1}, on_second_sphere(k[0], point), by_point);
  if (normalised && by_point != nullptr) *by_point += Vec2(k[0] * by_point->col(2)) * point.normalized().transpose();
  return normalised;
}

Vec3 spheres_bearing(const LensCoefficients& k, const Vec2& normalised) {
  const double xi = k[0];
  const Vec3 shifted = kExtendedUnifiedProjection.bearing({k[1], 1}, normalised);
  const double reach = xi * shifted.z() + std::sqrt(std::max(0.0, 1 - xi * xi * shifted.head<2>().squaredNorm()));
  return (reach * shifted - Vec3(0, 0, xi)).normalized();
}

ByLensCoefficients spheres_by_coefficients(const LensCoefficients& k, const Vec3& point) {
  const Vec3 shifted = on_second_sphere(k[0], point);
  Mat23 by_shifted = Mat23::Zero();
  kExtendedUnifiedProjection.project({k[1], 1}, shifted, &by_shifted);
  ByLensCoefficients by = ByLensCoefficients::Zero();
  by.col(0) = by_shifted.col(2) * point.norm();
  by.col(1) = kExtendedUnifiedProjection.by_coefficients({k[1], 1}, shifted).col(0);
  return by;
}

}  // namespace

const LensProjection kDoubleSphereProjection{project_spheres, spheres_bearing, spheres_by_coefficients};

}  // namespace cairn
