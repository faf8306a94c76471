#include "io/calibration/camera_info.h"

#include "io/calibration/formats.h"

namespace cairn {

std::optional<Camera> CameraInfo::lens(bool is_rectified, const std::filesystem::path& source) const {
  const std::optional<Camera> rectified =
      is_rectified ? camera_from_matrix(Mat3(projection.leftCols<3>())) : std::nullopt;
  std::optional<Camera> camera = rectified ? rectified : camera_from_matrix(matrix);
  if (!camera) return std::nullopt;
  if (!is_rectified) {
    const bool is_fisheye = !model.empty() && names_fisheye(Setting::of_value(source, "distortion_model", model));
    set_distortion(*camera, is_fisheye, distortion, Setting::of_value(source, "D", ""));
  }
  const Eigen::Vector2i size = region_size.minCoeff() > 0 ? region_size : Eigen::Vector2i(width, height);
  camera->width = size.x() / binning.x();
  camera->height = size.y() / binning.y();
  camera->fx /= binning.x();
  camera->fy /= binning.y();
  camera->cx = (camera->cx - region_offset.x() - (binning.x() - 1) / 2.0) / binning.x();
  camera->cy = (camera->cy - region_offset.y() - (binning.y() - 1) / 2.0) / binning.y();
  return camera;
}

Rigid3 CameraInfo::cam_from_pair(bool is_rectified) const {
  constexpr double kLargestBaselineM = 1e6;
  Rigid3 rectified_from_pair;
  const Vec2 shift_m = projection.col(3).head<2>().cwiseQuotient(projection.diagonal().head<2>());
  if (shift_m.norm() < kLargestBaselineM) rectified_from_pair.translation.head<2>() = shift_m;
  if (is_rectified || !(rectification.determinant() > 0.5)) return rectified_from_pair;
  return Rigid3{Quat(nearest_rotation(rectification)).normalized(), Vec3::Zero()}.inverse() * rectified_from_pair;
}

}  // namespace cairn
