#include "planar/landmarks/stereo_model.h"

#include <Eigen/Dense>

#include "base/statistics.h"
#include "scene/trajectory.h"

namespace cairn {

constexpr double kShortestStepS = 1e-4;

MovedRay::MovedRay(const Rigid3& new_from_old, const Vec3& old) {
  constexpr double kLeastCosine = 0.1;
  const Mat3 rotation = new_from_old.rotation.matrix();
  const Vec3 scaled = rotation * Vec3(old.x(), old.y(), 1) + old.z() * new_from_old.translation;
  is_ahead = scaled.z() > kLeastCosine * scaled.norm();
  const double nearness = is_ahead ? 1 / scaled.z() : 1;
  ray = nearness * Vec3(scaled.x(), scaled.y(), old.z());
  Mat3 by_scaled = Vec3(nearness, nearness, 0).asDiagonal();
  by_scaled.col(2) = -nearness * ray;
  by_step << -by_scaled * skew(scaled), old.z() * by_scaled;
  by_ray << by_scaled * rotation.leftCols<2>(), by_scaled * new_from_old.translation + Vec3(0, 0, nearness);
}

StereoModel::StereoModel(const VelocityLog& given) : log(given) {
  const double disparity_px_m = log.focal_px.x() * log.baseline_m;
  pixel_by_ray << log.focal_px.x(), 0, -disparity_px_m / 2, 0, log.focal_px.y(), 0, 0, 0, disparity_px_m;
}

Vec3 StereoModel::ray_of(const Vec3& pixel) const {
  return pixel_by_ray.inverse() * (pixel - Vec3(log.centre_px.x(), log.centre_px.y(), 0));
}

std::pair<Rigid3, Mat6> StereoModel::motion(int epoch) const {
  const double duration_s = to_seconds(log.epochs[epoch + 1].time_ns - log.epochs[epoch].time_ns);
  const Vec6 twist = duration_s * log.epochs[epoch].velocity;
  const Rigid3 before_from_after{so3_exp(twist.head<3>()), so3_right_jacobian(-twist.head<3>()) * twist.tail<3>()};
  const auto own = sigmas_of_step.find(epoch);
  const Vec6& sigmas = own == sigmas_of_step.end() ? velocity_sigmas : own->second;
  const Mat6 root = step_adjoint(log.cam_from_body) * (std::max(kShortestStepS, duration_s) * sigmas).asDiagonal();
  return {log.cam_from_body * before_from_after.inverse() * log.cam_from_body.inverse(), root * root.transpose()};
}

Vec6 StereoModel::velocity_of(int epoch, const Rigid3& after_from_before) const {
  const Rigid3 before_from_after = log.cam_from_body.inverse() * after_from_before.inverse() * log.cam_from_body;
  const Vec3 turn = so3_log(before_from_after.rotation);
  const Vec6 twist = (Vec6() << turn, so3_right_jacobian(-turn).inverse() * before_from_after.translation).finished();
  return twist / std::max(kShortestStepS, to_seconds(log.epochs[epoch + 1].time_ns - log.epochs[epoch].time_ns));
}

Mat6 step_adjoint(const Rigid3& b_from_a) {
  const Mat3 rotation = b_from_a.rotation.matrix();
  Mat6 adjoint;
  adjoint << rotation, Mat3::Zero(), skew(b_from_a.translation) * rotation, rotation;
  return adjoint;
}

Mat6 world_covariance(const Rigid3& cam_from_world, const Mat6& of_step) {
  const Mat3 back = -cam_from_world.rotation.conjugate().matrix();
  Mat6 by_step;
  by_step << Mat3::Zero(), back, back, Mat3::Zero();
  return by_step * of_step * by_step.transpose();
}

std::optional<MappedLandmark> landmark_of_ray(const Rigid3& cam_from_world, const Mat6& of_step, const Vec3& ray,
                                              const Mat3& of_ray) {
  constexpr double kLeastSigmas = 3;
  if (!(ray.z() > kLeastSigmas * std::sqrt(of_ray(2, 2)))) return std::nullopt;
  const Vec3 point = Vec3(ray.x(), ray.y(), 1) / ray.z();
  Mat3 by_ray = Mat3::Identity() / ray.z();
  by_ray.col(2) = -point / ray.z();
  Mat36 by_step;
  by_step << skew(point), -Mat3::Identity();
  const Mat3 back = cam_from_world.rotation.conjugate().matrix();
  return MappedLandmark{
      0, cam_from_world.inverse() * point,
      back * (by_ray * of_ray * by_ray.transpose() + by_step * of_step * by_step.transpose()) * back.transpose()};
}

}  // namespace cairn
