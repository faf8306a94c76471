#pragma once

#include "geometry/types.h"

namespace cairn {

/// skew(a) * b = a x b.
inline Mat3 skew(const Vec3& a) {
  Mat3 matrix;
  matrix << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return matrix;
}

/// The rotation by |turn| radians about `turn`.
Quat so3_exp(const Vec3& turn);
/// The inverse of so3_exp, at most pi long.
Vec3 so3_log(const Quat& rotation);

/// exp(turn + d) = exp(turn) exp(J d) to first order. The left Jacobian is that of -turn.
Mat3 so3_right_jacobian(const Vec3& turn);
Mat3 so3_right_jacobian_inverse(const Vec3& turn);

/// Turns about the fixed x, y and z axes, in that order, as in ROS.
Quat rotation_of_angles(const Vec3& roll_pitch_yaw_rad);

/// The rotation closest to `matrix` in the Frobenius norm.
Mat3 nearest_rotation(const Mat3& matrix);

/// The angle between two directions of any length, in radians.
inline double angle_between(const Vec3& a, const Vec3& b) { return std::atan2(a.cross(b).norm(), a.dot(b)); }

}  // namespace cairn
