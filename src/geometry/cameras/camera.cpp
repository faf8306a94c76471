#include "geometry/cameras/camera.h"

#include <algorithm>

#include "geometry/cameras/projection.h"

namespace cairn {
namespace {

using Distortion = std::array<double, 5>;

struct ModelFacts {
  std::string_view name;
  int distortion_count;
};
constexpr std::array<ModelFacts, 4> kModelFacts{{{"pinhole", 0}, {"radial", 2}, {"opencv", 5}, {"kannala-brandt", 4}}};
constexpr int kUndistortIterations = 30;

/// The fisheye's image radius at an angle from the axis, and its slope.
std::pair<double, double> fisheye_radius(const Distortion& k, double angle) {
  const double a2 = angle * angle;
  return {angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))),
          1 + a2 * (3 * k[0] + a2 * (5 * k[1] + a2 * (7 * k[2] + a2 * 9 * k[3])))};
}

Vec3 fisheye_bearing(const Distortion& distortion, const Vec2& normalised) {
  const double target = normalised.norm();
  if (target == 0) return Vec3::UnitZ();
  double angle = std::min(target, 1.0);
  for (int i = 0; i < kUndistortIterations; ++i) {
    const auto [radius, slope] = fisheye_radius(distortion, angle);
    if (slope <= 0 || std::abs(radius - target) < 1e-13) break;
    angle = std::clamp(angle + std::clamp((target - radius) / slope, -0.3, 0.3), 0.0, std::numbers::pi);
  }
  const Vec2 sideways = normalised * (std::sin(angle) / target);
  return {sideways.x(), sideways.y(), std::cos(angle)};
}

Vec2 undistort_plane(const Distortion& distortion, const Vec2& target) {
  Vec2 plane = target;
  for (int i = 0; i < kUndistortIterations; ++i) {
    Vec2 distorted;
    Mat2 by_plane;
    if (!distort_plane(distortion, plane, distorted, by_plane)) {
      plane *= 0.8;
      continue;
    }
    if ((distorted - target).squaredNorm() < 1e-26) break;
    const Vec2 step = by_plane.inverse() * (target - distorted);
    plane += step / std::max(1.0, 2 * step.norm());
  }
  return plane;
}

}  // namespace

std::pair<std::optional<Vec2>, Mat23> project_fisheye(const Camera& camera, Vec3 point, bool with_derivative) {
  Mat23 by_point = Mat23::Zero();
  const double off_axis = point.head<2>().norm();
  if (off_axis <= 1e-9 * std::abs(point.z())) {
    Camera pinhole = camera;
    pinhole.model = CameraModel::kPinhole;
    const std::optional<Vec2> pixel = project_perspective(pinhole, point, &by_point);
    return {pixel, by_point};
  }
  const auto [radius, slope] = fisheye_radius(camera.distortion, std::atan2(off_axis, point.z()));
  if (!(slope > 0 && radius > 0)) return {std::nullopt, by_point};
  const Vec2 outward = point.head<2>() / off_axis;
  if (with_derivative) {
    const Mat2 along = outward * outward.transpose();
    const double rate = slope / point.squaredNorm();
    by_point.leftCols<2>() = radius / off_axis * (Mat2::Identity() - along) + rate * point.z() * along;
    by_point.col(2) = -rate * off_axis * outward;
    by_point.row(0) *= camera.fx;
    by_point.row(1) *= camera.fy;
  }
  return {Vec2(camera.fx * radius * outward.x() + camera.cx, camera.fy * radius * outward.y() + camera.cy), by_point};
}

std::string_view camera_model_name(CameraModel model) { return kModelFacts[static_cast<int>(model)].name; }

std::optional<CameraModel> camera_model_named(std::string_view name) {
  const auto* found = std::ranges::find(kModelFacts, name, &ModelFacts::name);
  if (found == kModelFacts.end()) return std::nullopt;
  return static_cast<CameraModel>(found - kModelFacts.begin());
}

int distortion_count(CameraModel model) { return kModelFacts[static_cast<int>(model)].distortion_count; }

[[gnu::flatten]] std::optional<Vec2> Camera::project(const Vec3& point, Mat23* by_point) const {
  return project_inline(*this, point, by_point);
}

Vec3 Camera::bearing(const Vec2& pixel) const {
  const Vec2 normalised((pixel.x() - cx) / fx, (pixel.y() - cy) / fy);
  if (model == CameraModel::kKannalaBrandt) return fisheye_bearing(distortion, normalised);
  return (model == CameraModel::kPinhole ? normalised : undistort_plane(distortion, normalised))
      .homogeneous()
      .normalized();
}

Camera Camera::stepped(const Vec6& step) const {
  Camera next = *this;
  next.fx *= std::exp(step[0]);
  next.fy *= std::exp(step[0] + step[5]);
  next.cx += step[1];
  next.cy += step[2];
  if (model != CameraModel::kPinhole) {
    next.distortion[0] += step[3];
    next.distortion[1] += step[4];
  }
  return next;
}

Eigen::Matrix<double, 2, 6> Camera::pixel_by_step(const Vec3& point, const Vec2& pixel) const {
  Vec2 undistorted = Vec2::Zero();
  if (model == CameraModel::kKannalaBrandt) {
    undistorted = point.head<2>().normalized() * std::atan2(point.head<2>().norm(), point.z());
  } else if (model != CameraModel::kPinhole) {
    undistorted = point.hnormalized();
  }
  const double r2 = undistorted.squaredNorm();
  const Vec2 by_k1(fx * undistorted.x() * r2, fy * undistorted.y() * r2);
  Eigen::Matrix<double, 2, 6> jacobian;
  jacobian << pixel.x() - cx, 1, 0, by_k1.x(), by_k1.x() * r2, 0,  //
      pixel.y() - cy, 0, 1, by_k1.y(), by_k1.y() * r2, pixel.y() - cy;
  return jacobian;
}

}  // namespace cairn
