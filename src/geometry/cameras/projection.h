#pragma once

#include "geometry/cameras/camera.h"

// The body of Camera::project, for the few loops that spend most of their time in it.
namespace cairn {

/// By how much a radius is stretched, and twice the derivative of that by the squared radius.
struct RadialStretch {
  double factor;
  double slope;
};

inline RadialStretch radial_polynomial(double k1, double k2, double k3, double r2) {
  return {1 + r2 * (k1 + r2 * (k2 + r2 * k3)), 2 * (k1 + r2 * (2 * k2 + 3 * r2 * k3))};
}

/// Brown's model on the plane z = 1. Returns whether it still grows with the radius there.
inline bool distort_plane(const LensCoefficients& distortion, const RadialStretch& stretch, const Vec2& plane,
                          Vec2& distorted, Mat2& by_plane) {
  const double p1 = distortion[2];
  const double p2 = distortion[3];
  const double x = plane.x();
  const double y = plane.y();
  const double r2 = x * x + y * y;
  const auto [radial, slope] = stretch;
  distorted = {x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
               y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)};
  const double mixed = slope * x * y + 2 * p1 * x + 2 * p2 * y;
  by_plane << radial + slope * x * x + 2 * p1 * y + 6 * p2 * x, mixed, mixed,
      radial + slope * y * y + 2 * p2 * x + 6 * p1 * y;
  return radial > 0 && radial + slope * r2 > 0;
}

/// Out of line, with the derivative returned by value, so that the callers' own stays in registers.
std::pair<std::optional<Vec2>, Mat23> project_by_table(const Camera& camera, Vec3 point, bool with_derivative);

/// For the commonest models, which come first in the table.
inline std::optional<Vec2> project_perspective(const Camera& camera, const Vec3& point, Mat23* by_point) {
  if (!(point.z() > 0)) return std::nullopt;
  const double inverse_z = 1 / point.z();
  const Vec2 plane = point.head<2>() * inverse_z;
  Mat2 by_plane = Mat2::Identity();
  Vec2 distorted = plane;
  if (camera.model != CameraModel::kPinhole) {
    const LensCoefficients& k = camera.distortion;
    const RadialStretch stretch = radial_polynomial(k[0], k[1], k[4], plane.x() * plane.x() + plane.y() * plane.y());
    if (!distort_plane(k, stretch, plane, distorted, by_plane)) return std::nullopt;
  }
  const Vec2 focal(camera.fx, camera.fy);
  if (by_point != nullptr) {
    by_point->col(0) = by_plane.col(0).cwiseProduct(focal) * inverse_z;
    by_point->col(1) = by_plane.col(1).cwiseProduct(focal) * inverse_z;
    by_point->col(2) = -plane.x() * by_point->col(0) - plane.y() * by_point->col(1);
  }
  return focal.cwiseProduct(distorted) + Vec2(camera.cx, camera.cy);
}

inline std::optional<Vec2> project_inline(const Camera& camera, const Vec3& point, Mat23* by_point = nullptr) {
  if (camera.model <= CameraModel::kRadialTangential) return project_perspective(camera, point, by_point);
  const auto [pixel, derivative] = project_by_table(camera, point, by_point != nullptr);
  if (by_point != nullptr) *by_point = derivative;
  return pixel;
}

}  // namespace cairn
