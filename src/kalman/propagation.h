#pragma once

#include "kalman/estimate.h"

namespace cairn {

using ImuMatrix = Eigen::Matrix<double, kImuErrors, kImuErrors>;
using PoseByImu = Eigen::Matrix<double, 6, kImuErrors>;

/// Preintegrated readings: the motion against a frame that falls freely from the start of an interval, in the IMU's
/// axes at that start. Its errors are a turn on the left, velocity, position, and the change of the six biases.
struct ImuInterval {
  double duration_s = 0;
  Rigid3 motion;
  Vec3 velocity_mps = Vec3::Zero();
  Eigen::Matrix<double, 9, 6> by_bias = Eigen::Matrix<double, 9, 6>::Zero();
  Eigen::Matrix<double, 15, 15> covariance = Eigen::Matrix<double, 15, 15>::Zero();
};

struct Propagation {
  ImuState end;
  ImuMatrix transition;  ///< The error at the end by that at the start.
  ImuMatrix noise;
};

/// `first_velocity_mps` is the start's velocity before any update changed it. With these errors, it is the only
/// estimate that the unobservable turn about gravity depends on, so first-estimate Jacobians (Huang, Mourikis and
/// Roumeliotis, 2008) need no other.
Propagation propagate(const ImuState& start, const Vec3& first_velocity_mps, const ImuInterval& interval);

/// The error of the rig's pose at a frame's true time, by the error of the IMU's state at its estimated time.
/// `gyro` is the reading there.
PoseByImu rig_pose_by_imu(const ImuState& state, const Vec3& gyro);

}  // namespace cairn
