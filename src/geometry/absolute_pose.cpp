#include "geometry/absolute_pose.h"

#include <Eigen/Cholesky>

#include "base/statistics.h"
#include "geometry/polynomial.h"

namespace cairn {
namespace {

/// Orthonormal axes tied to a triangle.
Mat3 triangle_axes(const Vec3& a, const Vec3& b, const Vec3& c) {
  Mat3 axes;
  axes.col(0) = (b - a).normalized();
  axes.col(2) = axes.col(0).cross(c - a).normalized();
  axes.col(1) = axes.col(2).cross(axes.col(0));
  return axes;
}

struct AbsolutePoseEstimator {
  using Model = Rigid3;
  static constexpr int kSampleSize = 3;
  std::span<const Sighting> sightings;

  int size() const { return count_of(sightings); }

  double squared_error(const Rigid3& cam_from_world, int i) const {
    const Vec3 point = cam_from_world * sightings[i].point;
    const double along = point.dot(sightings[i].bearing);
    return along > 0 ? point.squaredNorm() / (along * along) - 1 : 1;
  }

  void solve(const std::array<int, 3>& sample, std::vector<Rigid3>& models) const {
    poses_from_three({sightings[sample[0]], sightings[sample[1]], sightings[sample[2]]}, models);
  }

  /// One Gauss-Newton step on the differences of unit directions.
  [[gnu::flatten]] Rigid3 refit(const Rigid3& cam_from_world, std::span<const int> inliers) const {
    Mat6 hessian = Mat6::Zero();
    Vec6 gradient = Vec6::Zero();
    for (const int i : inliers) {
      const Vec3 point = cam_from_world * sightings[i].point;
      const Vec3 direction = point.normalized();
      Eigen::Matrix<double, 3, 6> jacobian;
      jacobian << -skew(direction), (Mat3::Identity() - direction * direction.transpose()) / point.norm();
      hessian += jacobian.transpose().lazyProduct(jacobian);
      gradient += jacobian.transpose() * (direction - sightings[i].bearing);
    }
    hessian.diagonal() *= 1 + 1e-9;
    return cam_from_world.stepped(-hessian.llt().solve(gradient));
  }
};

}  // namespace

void poses_from_three(const std::array<Sighting, 3>& sightings, std::vector<Rigid3>& poses) {
  const auto& [first, second, third] = sightings;
  const double side_13 = (first.point - third.point).squaredNorm();
  const double ratio_12 = (first.point - second.point).squaredNorm() / side_13;
  const double ratio_23 = (second.point - third.point).squaredNorm() / side_13;
  if (!std::isnormal(ratio_12) || !std::isnormal(ratio_23)) return;
  const double cos_12 = first.bearing.dot(second.bearing);
  const double cos_13 = first.bearing.dot(third.bearing);
  const double cos_23 = second.bearing.dot(third.bearing);
  // With distances d, u d and v d, the law of cosines on the three sides gives u = top(v) / bottom(v) and a quartic in
  // v.
  const Polynomial<3> opposite{{1, -2 * cos_13, 1}};
  const Polynomial<3> top = (ratio_23 - ratio_12) * opposite + Polynomial<3>{{1, 0, -1}};
  const Polynomial<2> bottom{{2 * cos_12, -2 * cos_23}};
  const Polynomial<5> quartic =
      top * top - 2 * cos_12 * (top * bottom) + (Polynomial<1>{{1}} - ratio_12 * opposite) * (bottom * bottom);
  const Mat3 world_axes = triangle_axes(first.point, second.point, third.point);
  for (const double v : real_roots(quartic.coefficients)) {
    const double u = top(v) / bottom(v);
    const double distance = std::sqrt(side_13 / opposite(v));
    if (!(v > 0 && u > 0 && std::isfinite(u * distance))) continue;
    const Mat3 camera_axes = triangle_axes(first.bearing, u * second.bearing, v * third.bearing);
    const Quat rotation = Quat(Mat3(camera_axes * world_axes.transpose())).normalized();
    poses.push_back({rotation, distance * first.bearing - rotation * first.point});
  }
}

std::optional<RansacResult<Rigid3>> estimate_absolute_pose(std::span<const Sighting> sightings,
                                                           const RansacOptions& options) {
  return Ransac(AbsolutePoseEstimator{sightings}, options).run();
}

}  // namespace cairn
