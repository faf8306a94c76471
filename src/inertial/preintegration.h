#pragma once

#include <array>

#include "inertial/imu_signal.h"

// Preintegration on the manifold, after Forster, Carlone, Dellaert and Scaramuzza (2017), with the midpoint rule. The
// biases walk within an interval too, which matters when keyframes are seconds apart.
namespace cairn {

using Vec9 = Eigen::Matrix<double, 9, 1>;
using Mat96 = Eigen::Matrix<double, 9, 6>;
using Vec15 = Eigen::Matrix<double, 15, 1>;
using Mat15 = Eigen::Matrix<double, 15, 15>;

/// The world's z axis points up.
inline Vec3 gravity_mps2() { return {0, 0, -kGravityMps2}; }

/// The IMU's state at one time.
struct BodyState {
  Rigid3 world_from_imu;
  Vec3 velocity_mps = Vec3::Zero();  ///< In the world.
  Vec6 bias = Vec6::Zero();          ///< The gyroscope's, then the accelerometer's. A reading is the truth plus this.
};

/// The motion against a frame that falls freely from the start of an interval, in the IMU's axes at that start.
struct ImuMotion {
  double duration_s = 0;
  Quat rotation = Quat::Identity();
  Vec3 velocity = Vec3::Zero();
  Vec3 position = Vec3::Zero();

  void advance(const ImuStep& step, const Vec6& bias);
  /// Changes are a turn applied on the left, then velocity and position. Jacobians and covariances follow this order.
  ImuMotion changed(const Vec9& change) const;
  BodyState applied_to(const BodyState& start) const;
};

ImuMotion integrate(std::span<const ImuStep> steps, const Vec6& bias);

/// An IMU's sources of noise, in the order of ImuNoise.
constexpr std::array kNoiseSources{&ImuNoise::gyro_density, &ImuNoise::gyro_walk, &ImuNoise::accel_density,
                                   &ImuNoise::accel_walk};

struct Preintegration {
  ImuMotion motion;
  Vec6 bias = Vec6::Zero();  ///< That it was integrated with.
  Mat96 by_bias = Mat96::Zero();
  Vec9 by_delay = Vec9::Zero();  ///< If both ends were later, by the second.

  /// Of the true motion less the integrated one, and of the biases' change: each source's part at unit density.
  std::array<Mat15, kNoiseSources.size()> unit_covariances;
  Mat15 fixed_covariance = Mat15::Zero();  ///< What does not depend on the IMU's noise, such as gaps.

  Mat15 covariance(const ImuNoise& noise) const;
};

/// Times are on the IMU's clock, and `to_s` is the later.
Preintegration preintegrate(const ImuSignal& signal, double from_s, double to_s, const Vec6& bias);

}  // namespace cairn
