#pragma once

#include "simulate/options.h"
#include "simulate/world.h"

namespace cairn {

/// The truth about the IMU at one time, on the cameras' clock.
struct TrueImuState {
  std::int64_t time_ns = 0;
  Rigid3 world_from_imu;
  Vec3 velocity_mps = Vec3::Zero();  ///< Of the IMU, in the world.
  Vec3 gyro_bias = Vec3::Zero();
  Vec3 accel_bias = Vec3::Zero();
};

struct SimulatedImu {
  Imu imu;
  std::vector<TrueImuState> states;  ///< One a sample.
};

/// The state, without biases, of a sensor that follows `world_from_imu`.
TrueImuState imu_state_on(const PoseByTime& world_from_imu, double time_s);

/// Samples that cover the motion from 0 to `duration_s`, with a margin on both clocks. Time 0 is stamped `start_ns` by
/// the cameras. Each sample is the value at its instant, not a mean since the one before.
SimulatedImu simulate_imu(const PoseByTime& world_from_imu, const SimulatedImuOptions& options, std::int64_t start_ns,
                          double duration_s, std::uint64_t seed);

}  // namespace cairn
