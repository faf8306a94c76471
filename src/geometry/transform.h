#pragma once

#include "geometry/rotation.h"

namespace cairn {

/// x_b = rotation * x_a + translation, for a transform named b_from_a.
struct Rigid3 {
  Quat rotation = Quat::Identity();
  Vec3 translation = Vec3::Zero();

  Vec3 operator*(const Vec3& point) const { return rotation * point + translation; }
  Rigid3 operator*(const Rigid3& other) const {
    return {(rotation * other.rotation).normalized(), *this * other.translation};
  }
  Rigid3 inverse() const { return {rotation.conjugate(), centre()}; }
  /// Frame b's origin in frame a: a camera's position, for cam_from_world.
  Vec3 centre() const { return -(rotation.conjugate() * translation); }

  /// The step of every solver here, taken in frame b: x_b becomes exp(step[0..2]) * x_b + step[3..5].
  Rigid3 stepped(const Vec6& step) const { return Rigid3{so3_exp(step.head<3>()), step.tail<3>()} * *this; }
};

/// x_b = scale * rotation * x_a + translation.
struct Sim3 {
  double scale = 1;
  Quat rotation = Quat::Identity();
  Vec3 translation = Vec3::Zero();

  static Sim3 from(const Rigid3& rigid) { return {1, rigid.rotation, rigid.translation}; }

  Vec3 operator*(const Vec3& point) const { return scale * (rotation * point) + translation; }
  Sim3 operator*(const Sim3& other) const {
    return {scale * other.scale, (rotation * other.rotation).normalized(), *this * other.translation};
  }
  Sim3 inverse() const { return {1 / scale, rotation.conjugate(), -(rotation.conjugate() * translation) / scale}; }

  /// Carries a pose into the new world: b_from_cam, given a_from_cam.
  Rigid3 move(const Rigid3& a_from_cam) const {
    return {(rotation * a_from_cam.rotation).normalized(), *this * a_from_cam.translation};
  }
};

/// Linear in position and along the shortest arc in rotation; `fraction` 0 gives `from`.
inline Rigid3 interpolate(const Rigid3& from, const Rigid3& to, double fraction) {
  return {from.rotation.slerp(fraction, to.rotation).normalized(),
          from.translation + fraction * (to.translation - from.translation)};
}

}  // namespace cairn
