#include "geometry/cameras/camera.h"

#include "geometry/cameras/projection.h"

namespace cairn {
namespace {

/// In pixels, and zero for the coefficients that the model lacks.
ByLensCoefficients pixel_by_coefficients(const Camera& camera, const Vec3& point) {
  const LensModel& model = lens_model(camera.model);
  ByLensCoefficients by =
      Vec2(camera.fx, camera.fy).asDiagonal() * model.projection->by_coefficients(camera.distortion, point);
  for (int i = model.coefficient_count; i < kMaxLensCoefficients; ++i) by.col(i).setZero();
  return by;
}

}  // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param): a reference would force the callers' point into memory.
std::pair<std::optional<Vec2>, Mat23> project_by_table(const Camera& camera, Vec3 point, bool with_derivative) {
  Mat23 by_point = Mat23::Zero();
  const std::optional<Vec2> normalised =
      lens_model(camera.model).projection->project(camera.distortion, point, with_derivative ? &by_point : nullptr);
  if (!normalised) return {std::nullopt, by_point};
  const Vec2 focal(camera.fx, camera.fy);
  return {focal.cwiseProduct(*normalised) + Vec2(camera.cx, camera.cy), focal.asDiagonal() * by_point};
}

[[gnu::flatten]] std::optional<Vec2> Camera::project(const Vec3& point, Mat23* by_point) const {
  return project_inline(*this, point, by_point);
}

Vec3 Camera::bearing(const Vec2& pixel) const {
  const Vec2 normalised((pixel.x() - cx) / fx, (pixel.y() - cy) / fy);
  if (model == CameraModel::kPinhole) return normalised.homogeneous().normalized();
  return lens_model(model).projection->bearing(distortion, normalised);
}

Camera Camera::stepped(const Vec6& step, const Vec6& further) const {
  Camera next = *this;
  next.fx *= std::exp(step[0]);
  next.fy *= std::exp(step[0] + step[5]);
  next.cx += step[1];
  next.cy += step[2];
  for (int i = 0; i < distortion_count(model); ++i) next.distortion[i] += i < 2 ? step[3 + i] : further[i - 2];
  return next;
}

[[gnu::flatten]] Mat26 Camera::pixel_by_step(const Vec3& point, const Vec2& pixel) const {
  const ByLensCoefficients by = pixel_by_coefficients(*this, point);
  Mat26 jacobian;
  jacobian << pixel.x() - cx, 1, 0, by(0, 0), by(0, 1), 0,  //
      pixel.y() - cy, 0, 1, by(1, 0), by(1, 1), pixel.y() - cy;
  return jacobian;
}

Mat26 Camera::pixel_by_further_step(const Vec3& point) const {
  return pixel_by_coefficients(*this, point).rightCols<6>();
}

Camera ordinary_camera(CameraModel model, int width, int height, double focal_px) {
  Camera camera{model, width, height, 1, 1, (width - 1) / 2.0, (height - 1) / 2.0, lens_model(model).ordinary};
  Mat23 on_axis = Mat23::Identity();
  camera.project(Vec3::UnitZ(), &on_axis);
  camera.fx = camera.fy = focal_px / on_axis(0, 0);
  return camera;
}

Camera panorama_camera(int width, int height) {
  Camera camera = ordinary_camera(CameraModel::kEquirectangular, width, height, width / (2 * std::numbers::pi));
  camera.fy = height / std::numbers::pi;
  return camera;
}

}  // namespace cairn
