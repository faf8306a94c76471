#include "api/conversions.h"

#include <fmt/format.h>

#include <algorithm>

namespace cairn::api {

void require_of(bool holds, const char* list, std::size_t index, const char* fault) {
  if (!holds) throw InputError(fmt::format("{}[{}] {}.", list, index, fault));
}

Pose public_pose(std::int64_t time_ns, const Rigid3& world_from_cam) {
  const auto& [rotation, position] = world_from_cam;
  return {
      time_ns, {position.x(), position.y(), position.z()}, {rotation.x(), rotation.y(), rotation.z(), rotation.w()}};
}

Rigid3 checked_pose(const Pose& pose, const char* list, std::size_t index) {
  constexpr double kMaxQuaternionNormError = 0.01;
  constexpr double kMaxDistance = 1e100;  // Its square, summed over all poses, stays finite.
  const Vec3 position(pose.position.data());
  const Quat rotation(pose.quaternion_xyzw.data());
  require_of(position.norm() < kMaxDistance, list, index, "has no finite position. Leave it out");
  require_of(std::abs(rotation.norm() - 1) < kMaxQuaternionNormError, list, index,
             "has no unit quaternion. Normalise it");
  return {rotation.normalized(), position};
}

Camera public_camera(const cairn::Camera& camera) {
  return {.model = std::string(camera_model_name(camera.model)),
          .width = camera.width,
          .height = camera.height,
          .fx = camera.fx,
          .fy = camera.fy,
          .cx = camera.cx,
          .cy = camera.cy,
          .distortion = {camera.distortion.begin(), camera.distortion.begin() + distortion_count(camera.model)}};
}

cairn::Camera checked_camera(const Camera& camera, std::size_t index) {
  const std::optional<CameraModel> model = camera_model_named(camera.model);
  require_of(model.has_value(), "cameras", index, "has an unknown model. See docs/cameras.md for the names");
  cairn::Camera own{
      model.value_or(CameraModel::kPinhole), camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy};
  require_of(camera.distortion.size() == static_cast<std::size_t>(distortion_count(own.model)), "cameras", index,
             "has more or fewer coefficients than its model. See docs/cameras.md for their order");
  std::ranges::copy(camera.distortion, own.distortion.begin());
  const double all =
      own.fx + own.fy + own.cx + own.cy + Eigen::Matrix<double, kMaxLensCoefficients, 1>(own.distortion.data()).sum();
  require_of(std::isfinite(all) && own.fx > 0 && own.fy > 0 && own.width > 0 && own.height > 0, "cameras", index,
             "is no lens. Give it a size, positive focal lengths and finite numbers");
  return own;
}

}  // namespace cairn::api
