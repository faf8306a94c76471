#include "io/images/depth_registration.h"

#include <algorithm>
#include <cmath>

namespace cairn {

DepthRegistration::DepthRegistration(const RigCamera& depth_camera, const Camera& first_camera)
    : camera_(first_camera),
      origin_(depth_camera.cam_from_rig.centre()),
      corners_(depth_camera.intrinsics.width + 1, depth_camera.intrinsics.height + 1) {
  for (int y = 0; y < corners_.height; ++y) {
    for (int x = 0; x < corners_.width; ++x) {
      const Vec3 bearing = depth_camera.intrinsics.bearing({x - 0.5, y - 0.5});
      corners_.at(x, y) = (depth_camera.cam_from_rig.rotation.conjugate() * bearing / bearing.z()).cast<float>();
    }
  }
}

FloatImage DepthRegistration::registered(const FloatImage& depth_m) const {
  constexpr double kOverlapPx = 0.01;       // Closes the seams that rounding would leave between neighbours.
  constexpr double kLargestBoxShare = 0.1;  // Of the image. Only a point next to the lens covers more.
  FloatImage moved(camera_.width, camera_.height);
  const Vec2 last(camera_.width - 1, camera_.height - 1);
  for (int y = 0; y < depth_m.height; ++y) {
    for (int x = 0; x < depth_m.width; ++x) {
      const double z_m = depth_m.at(x, y);
      if (z_m == 0) continue;
      const Vec3 upper = origin_ + z_m * corners_.at(x, y).cast<double>();
      const Vec3 lower = origin_ + z_m * corners_.at(x + 1, y + 1).cast<double>();
      const std::optional<Vec2> a = camera_.project(upper);
      const std::optional<Vec2> b = camera_.project(lower);
      if (!a || !b || !((*a - *b).norm() < kLargestBoxShare * last.norm())) continue;
      const Vec2 from = (a->cwiseMin(*b).array() - kOverlapPx).ceil().matrix().cwiseMax(0);
      const Vec2 to = (a->cwiseMax(*b).array() + kOverlapPx).floor().matrix().cwiseMin(last);
      if ((to - from).minCoeff() < 0) continue;
      const auto moved_m = static_cast<float>((upper.z() + lower.z()) / 2);
      for (int row = static_cast<int>(from.y()); row <= to.y(); ++row) {
        for (int column = static_cast<int>(from.x()); column <= to.x(); ++column) {
          float& kept_m = moved.at(column, row);
          if (moved_m > 0 && (kept_m == 0 || moved_m < kept_m)) kept_m = moved_m;
        }
      }
    }
  }
  return moved;
}

}  // namespace cairn
