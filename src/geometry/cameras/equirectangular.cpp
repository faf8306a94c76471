// Longitude to the right of the z axis and latitude downwards, in radians. The focal lengths are pixels a radian.
#include "geometry/cameras/lens_model.h"

namespace cairn {
namespace {

std::optional<Vec2> project_panorama(const LensCoefficients& /*k*/, const Vec3& point, Mat23* by_point) {
  const double level2 = point.x() * point.x() + point.z() * point.z();
  if (!(level2 > 0)) return std::nullopt;  // A pole has no longitude.
  const double level = std::sqrt(level2);
  if (by_point != nullptr) {
    const double lean = point.y() / level;
    by_point->row(0) = Vec3(point.z(), 0, -point.x()) / level2;
    by_point->row(1) = Vec3(-lean * point.x(), level, -lean * point.z()) / point.squaredNorm();
  }
  return Vec2(std::atan2(point.x(), point.z()), std::atan2(point.y(), level));
}

Vec3 panorama_bearing(const LensCoefficients& /*k*/, const Vec2& angles) {
  const double level = std::cos(angles.y());
  return {level * std::sin(angles.x()), std::sin(angles.y()), level * std::cos(angles.x())};
}

ByLensCoefficients panorama_by_coefficients(const LensCoefficients& /*k*/, const Vec3& /*point*/) {
  return ByLensCoefficients::Zero();
}

}  // namespace

const LensProjection kEquirectangularProjection{project_panorama, panorama_bearing, panorama_by_coefficients};

}  // namespace cairn
