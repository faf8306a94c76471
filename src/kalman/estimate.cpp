#include "kalman/estimate.h"

#include <algorithm>

namespace cairn {

Rigid3 se3_exp(const Vec6& twist) {
  return {so3_exp(twist.head<3>()), so3_right_jacobian(-twist.head<3>()) * twist.tail<3>()};
}

Mat6 se3_adjoint(const Rigid3& a_from_b) {
  const Mat3 rotation = a_from_b.rotation.toRotationMatrix();
  Mat6 adjoint;
  adjoint << rotation, Mat3::Zero(), skew(a_from_b.translation) * rotation, rotation;
  return adjoint;
}

int FilterEstimate::clone_of(int frame) const {
  return static_cast<int>(std::ranges::lower_bound(clones, frame, {}, &PoseClone::frame) - clones.begin());
}

FilterEstimate FilterEstimate::stepped(const Eigen::VectorXd& step) const {
  FilterEstimate next = *this;
  const auto move = [&](Rigid3& pose, int at) { pose = se3_exp(step.segment<6>(at)) * pose; };
  move(next.imu.world_from_imu, kTurnAt);
  next.imu.velocity_mps += step.segment<3>(kVelocityAt);
  next.imu.bias += step.segment<6>(kBiasAt);
  next.imu.time_offset_s += step[kTimeOffsetAt];
  move(next.imu.imu_from_rig, kMountingAt);
  next.imu.turn_gain += step[kTurnGainAt];
  for (int i = 0; i < count_of(clones); ++i) move(next.clones[i].world_from_rig, clone_at(i));
  for (int i = 0; i < count_of(landmarks); ++i) next.landmarks[i].coordinates += step.segment<3>(landmark_at(i));
  return next;
}

}  // namespace cairn
