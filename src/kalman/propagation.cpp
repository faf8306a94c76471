#include "kalman/propagation.h"

#include "scene/rig.h"

namespace cairn {

Propagation propagate(const ImuState& start, const Vec3& first_velocity_mps, const ImuInterval& interval) {
  const double step_s = interval.duration_s;
  const Vec3 fall_mps = -kGravityMps2 * step_s * Vec3::UnitZ();
  const Mat3 rotation = start.world_from_imu.rotation.toRotationMatrix();
  ImuState end = start;
  end.world_from_imu = start.world_from_imu * interval.motion;
  end.world_from_imu.translation += step_s * (start.velocity_mps + fall_mps / 2);
  end.velocity_mps += fall_mps + rotation * interval.velocity_mps;

  Eigen::Matrix<double, kImuErrors, 15> by_interval = Eigen::Matrix<double, kImuErrors, 15>::Zero();
  by_interval.block<3, 3>(kTurnAt, 0) = rotation;
  by_interval.block<3, 3>(kShiftAt, 0) = skew(end.world_from_imu.translation) * rotation;
  by_interval.block<3, 3>(kVelocityAt, 3) = rotation;
  by_interval.block<3, 3>(kShiftAt, 6) = rotation;
  by_interval.block<6, 6>(kBiasAt, 9).setIdentity();

  ImuMatrix transition = ImuMatrix::Identity();
  transition.block<3, 3>(kShiftAt, kTurnAt) = step_s * skew(first_velocity_mps + fall_mps / 2);
  transition.block<3, 3>(kShiftAt, kVelocityAt) = step_s * Mat3::Identity();
  transition.block<3, 3>(kVelocityAt, kTurnAt) = -skew(end.velocity_mps - first_velocity_mps - fall_mps);
  transition.block<9, 6>(kTurnAt, kBiasAt) = by_interval.topLeftCorner<9, 9>().lazyProduct(interval.by_bias);
  return {end, transition, by_interval * interval.covariance * by_interval.transpose()};
}

PoseByImu rig_pose_by_imu(const ImuState& state, const Vec3& gyro) {
  const Rigid3& pose = state.world_from_imu;
  const Vec3 turn_rate = pose.rotation * (gyro - state.bias.head<3>());
  PoseByImu jacobian = PoseByImu::Identity();
  jacobian.col(kTimeOffsetAt) << turn_rate, state.velocity_mps - turn_rate.cross(pose.translation);
  jacobian.middleCols<6>(kMountingAt) = se3_adjoint(pose);
  return jacobian;
}

}  // namespace cairn
