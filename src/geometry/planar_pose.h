#pragma once

#include <cmath>

#include "geometry/transform.h"

namespace cairn {

/// Within -pi to pi.
inline double wrapped_angle(double angle_rad) { return std::remainder(angle_rad, 2 * std::numbers::pi); }

/// Turned a quarter to the left.
template <typename Scalar>
Eigen::Vector2<Scalar> perpendicular(const Eigen::Vector2<Scalar>& vector) {
  return {-vector.y(), vector.x()};
}

/// A rigid transform of the plane, named b_from_a like Rigid3. As a vector it is x, y and the angle.
struct Rigid2 {
  Vec2 translation = Vec2::Zero();
  double angle_rad = 0;

  static Rigid2 of(const Vec3& vector) { return {vector.head<2>(), vector.z()}; }
  /// Seen from above.
  static Rigid2 of(const Rigid3& pose) {
    const Vec3 ahead = pose.rotation * Vec3::UnitX();
    return {pose.translation.head<2>(), std::atan2(ahead.y(), ahead.x())};
  }
  Vec3 vector() const { return {translation.x(), translation.y(), angle_rad}; }
  Rigid3 spatial() const { return {so3_exp(angle_rad * Vec3::UnitZ()), {translation.x(), translation.y(), 0}}; }
  Mat2 rotation() const { return Eigen::Rotation2Dd(angle_rad).matrix(); }

  Vec2 operator*(const Vec2& point) const { return rotation() * point + translation; }
  Rigid2 operator*(const Rigid2& other) const {
    return {*this * other.translation, wrapped_angle(angle_rad + other.angle_rad)};
  }
  Rigid2 inverse() const { return {-(rotation().transpose() * translation), -angle_rad}; }
  /// A step is added to the vector.
  Rigid2 stepped(const Vec3& step) const { return {translation + step.head<2>(), wrapped_angle(angle_rad + step.z())}; }
  /// The step that leads to it from another.
  Vec3 minus(const Rigid2& other) const {
    return Rigid2{translation - other.translation, wrapped_angle(angle_rad - other.angle_rad)}.vector();
  }

  /// The derivatives of `*this * other` by the vector of each.
  Mat3 product_by_self(const Rigid2& other) const {
    Mat3 jacobian = Mat3::Identity();
    jacobian.topRightCorner<2, 1>() = perpendicular<double>(rotation() * other.translation);
    return jacobian;
  }
  Mat3 product_by_other() const {
    Mat3 jacobian = Mat3::Identity();
    jacobian.topLeftCorner<2, 2>() = rotation();
    return jacobian;
  }
};

/// With the covariance of its vector.
struct UncertainRigid2 {
  Rigid2 mean;
  Mat3 covariance = Mat3::Zero();

  /// Of independent ones.
  UncertainRigid2 operator*(const UncertainRigid2& other) const {
    const Mat3 by_self = mean.product_by_self(other.mean);
    const Mat3 by_other = mean.product_by_other();
    return {mean * other.mean,
            by_self * covariance * by_self.transpose() + by_other * other.covariance * by_other.transpose()};
  }
  UncertainRigid2 inverse() const {
    const Rigid2 back = mean.inverse();
    Mat3 jacobian = -back.product_by_other();
    jacobian.topRightCorner<2, 1>() = -perpendicular(back.translation);
    return {back, jacobian * covariance * jacobian.transpose()};
  }
};

}  // namespace cairn
