#include "geometry/rotation.h"

#include <Eigen/SVD>

namespace cairn {
namespace {

constexpr double kSeriesBelowRad = 1e-4;

}  // namespace

Quat so3_exp(const Vec3& turn) {
  const double angle = turn.norm();
  const Vec3 axis = turn * (angle < kSeriesBelowRad ? 0.5 - angle * angle / 48 : std::sin(angle / 2) / angle);
  return {std::cos(angle / 2), axis.x(), axis.y(), axis.z()};
}

Vec3 so3_log(const Quat& rotation) {
  const double sine = rotation.vec().norm();
  if (sine == 0) return Vec3::Zero();
  return rotation.vec() * std::copysign(2 * std::atan2(sine, std::abs(rotation.w())) / sine, rotation.w());
}

Mat3 so3_right_jacobian(const Vec3& turn) {
  const double angle = turn.norm();
  const Mat3 cross = skew(turn);
  if (angle < kSeriesBelowRad) return Mat3::Identity() - cross / 2 + cross * cross / 6;
  return Mat3::Identity() - (1 - std::cos(angle)) / (angle * angle) * cross +
         (angle - std::sin(angle)) / (angle * angle * angle) * cross * cross;
}

Mat3 so3_right_jacobian_inverse(const Vec3& turn) {
  const double angle = turn.norm();
  const Mat3 cross = skew(turn);
  const double second = angle < kSeriesBelowRad ? 1.0 / 12 : (1 - angle / 2 / std::tan(angle / 2)) / (angle * angle);
  return Mat3::Identity() + cross / 2 + second * cross * cross;
}

Mat3 nearest_rotation(const Mat3& matrix) {
  const Eigen::JacobiSVD<Mat3> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Mat3 u = svd.matrixU();
  if (u.determinant() * svd.matrixV().determinant() < 0) u.col(2) *= -1;
  return u * svd.matrixV().transpose();
}

Quat rotation_of_angles(const Vec3& roll_pitch_yaw_rad) {
  const Mat3 turns = roll_pitch_yaw_rad.asDiagonal();
  return so3_exp(turns.col(2)) * so3_exp(turns.col(1)) * so3_exp(turns.col(0));
}

}  // namespace cairn
