// Brown's radial and tangential distortion (1966), with OpenCV's quotient of two radial polynomials.
#include "geometry/cameras/projection.h"

namespace cairn {
namespace {

bool distort_any(const LensCoefficients& k, const Vec2& plane, Vec2& distorted, Mat2& by_plane) {
  const double r2 = plane.squaredNorm();
  const auto [above, above_slope] = radial_polynomial(k[0], k[1], k[4], r2);
  const auto [below, below_slope] = radial_polynomial(k[5], k[6], k[7], r2);
  const double radial = above / below;
  return below > 0 &&
         distort_plane(k, {radial, (above_slope - radial * below_slope) / below}, plane, distorted, by_plane);
}

std::optional<Vec2> project_brown(const LensCoefficients& k, const Vec3& point, Mat23* by_point) {
  if (!(point.z() > 0)) return std::nullopt;
  const Vec2 plane = point.head<2>() / point.z();
  Vec2 distorted;
  Mat2 by_plane;
  if (!distort_any(k, plane, distorted, by_plane)) return std::nullopt;
  if (by_point != nullptr) {
    by_point->leftCols<2>() = by_plane / point.z();
    by_point->col(2) = -by_plane * plane / point.z();
  }
  return distorted;
}

Vec3 brown_bearing(const LensCoefficients& k, const Vec2& target) {
  constexpr int kIterations = 30;
  Vec2 plane = target;
  for (int i = 0; i < kIterations; ++i) {
    Vec2 distorted;
    Mat2 by_plane;
    if (!distort_any(k, plane, distorted, by_plane)) {
      plane *= 0.8;
      continue;
    }
    if ((distorted - target).squaredNorm() < 1e-26) break;
    const Vec2 step = by_plane.inverse() * (target - distorted);
    plane += step / std::max(1.0, 2 * step.norm());
  }
  return plane.homogeneous().normalized();
}

ByLensCoefficients brown_by_coefficients(const LensCoefficients& k, const Vec3& point) {
  const Vec2 plane = point.head<2>() / point.z();
  const double r2 = plane.squaredNorm();
  const double inverse_below = 1 / radial_polynomial(k[5], k[6], k[7], r2).factor;
  const double radial = radial_polynomial(k[0], k[1], k[4], r2).factor * inverse_below;
  ByLensCoefficients by;
  by.col(0) = plane * (r2 * inverse_below);
  by.col(1) = by.col(0) * r2;
  by.col(2) = Vec2(2 * plane.x() * plane.y(), r2 + 2 * plane.y() * plane.y());
  by.col(3) = Vec2(r2 + 2 * plane.x() * plane.x(), 2 * plane.x() * plane.y());
  by.col(4) = by.col(1) * r2;
  by.col(5) = -radial * by.col(0);
  by.col(6) = -radial * by.col(1);
  by.col(7) = -radial * by.col(4);
  return by;
}

}  // namespace

const LensProjection kBrownProjection{project_brown, brown_bearing, brown_by_coefficients};

}  // namespace cairn
