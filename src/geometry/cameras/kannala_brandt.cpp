// The image radius is an odd polynomial in the angle from the axis (Kannala and Brandt, 2006).
#include <algorithm>

#include "geometry/cameras/lens_model.h"

namespace cairn {
namespace {

/// The image radius at an angle from the axis, and its slope.
std::pair<double, double> fisheye_radius(const LensCoefficients& k, double angle) {
  const double a2 = angle * angle;
  return {angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))),
          1 + a2 * (3 * k[0] + a2 * (5 * k[1] + a2 * (7 * k[2] + a2 * 9 * k[3])))};
}

std::optional<Vec2> project_fisheye(const LensCoefficients& k, const Vec3& point, Mat23* by_point) {
  const double off_axis = point.head<2>().norm();
  if (off_axis <= 1e-9 * std::abs(point.z())) return kBrownProjection.project({}, point, by_point);
  const auto [radius, slope] = fisheye_radius(k, std::atan2(off_axis, point.z()));
  if (!(slope > 0 && radius > 0)) return std::nullopt;
  const Vec2 outward = point.head<2>() / off_axis;
  if (by_point != nullptr) {
    const Mat2 along = outward * outward.transpose();
    const double rate = slope / point.squaredNorm();
    by_point->leftCols<2>() = radius / off_axis * (Mat2::Identity() - along) + rate * point.z() * along;
    by_point->col(2) = -rate * off_axis * outward;
  }
  return radius * outward;
}

Vec3 fisheye_bearing(const LensCoefficients& k, const Vec2& normalised) {
  constexpr int kIterations = 30;
  const double target = normalised.norm();
  if (target == 0) return Vec3::UnitZ();
  double angle = std::min(target, 1.0);
  for (int i = 0; i < kIterations; ++i) {
    const auto [radius, slope] = fisheye_radius(k, angle);
    if (slope <= 0 || std::abs(radius - target) < 1e-13) break;
    angle = std::clamp(angle + std::clamp((target - radius) / slope, -0.3, 0.3), 0.0, std::numbers::pi);
  }
  const Vec2 sideways = normalised * (std::sin(angle) / target);
  return {sideways.x(), sideways.y(), std::cos(angle)};
}

ByLensCoefficients fisheye_by_coefficients(const LensCoefficients& /*k*/, const Vec3& point) {
  const double angle = std::atan2(point.head<2>().norm(), point.z());
  ByLensCoefficients by = ByLensCoefficients::Zero();
  Vec2 power = point.head<2>().normalized() * angle;
  for (int i = 0; i < 4; ++i) by.col(i) = power *= angle * angle;
  return by;
}

}  // namespace

const LensProjection kKannalaBrandtProjection{project_fisheye, fisheye_bearing, fisheye_by_coefficients};

}  // namespace cairn
