#include "simulate/imu_model.h"

#include "base/random.h"
#include "base/statistics.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

struct PathRates {
  Vec3 velocity;      ///< In the world.
  Vec3 acceleration;  ///< In the world.
  Vec3 turn_rate;     ///< In the moving frame.
};

/// Five-point differences. At this step, truncation and rounding both stay below a millionth of a sensor's unit.
PathRates path_rates(const PoseByTime& path, double time_s) {
  constexpr double kStepS = 1e-3;
  const Rigid3 middle = path(time_s);
  const auto change = [&](int steps) {
    const Rigid3 pose = path(time_s + steps * kStepS);
    return (Vec6() << so3_log(middle.rotation.conjugate() * pose.rotation), pose.translation - middle.translation)
        .finished();
  };
  const std::array changes{change(-2), change(-1), change(1), change(2)};
  const Vec6 first = (8 * (changes[2] - changes[1]) - (changes[3] - changes[0])) / (12 * kStepS);
  const Vec6 second = (16 * (changes[2] + changes[1]) - (changes[3] + changes[0])) / (12 * square(kStepS));
  return {first.tail<3>(), second.tail<3>(), first.head<3>()};
}

}  // namespace

TrueImuState imu_state_on(const PoseByTime& world_from_imu, double time_s) {
  return {to_nanoseconds(time_s), world_from_imu(time_s), path_rates(world_from_imu, time_s).velocity};
}

SimulatedImu simulate_imu(const PoseByTime& world_from_imu, const SimulatedImuOptions& options, std::int64_t start_ns,
                          double duration_s, std::uint64_t seed) {
  constexpr double kMarginS = 0.1;
  const int margin = static_cast<int>(std::ceil((kMarginS + std::abs(options.time_offset_s)) * options.rate_hz));
  const int count = static_cast<int>(std::ceil(duration_s * options.rate_hz));
  const double root_rate = std::sqrt(options.rate_hz);
  Random random(seed);
  const auto noise = [&](double sigma) -> Vec3 {
    return options.noise_scale * Vec3{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
  };
  SimulatedImu result;
  result.imu.calibration = {options.rig_from_imu, true, options.noise, 0};
  Vec3 gyro_bias = options.gyro_bias;
  Vec3 accel_bias = options.accel_bias;
  for (int i = -margin; i <= count + margin; ++i) {
    const std::int64_t elapsed_ns = to_nanoseconds(i / options.rate_hz);
    const Rigid3 pose = world_from_imu(to_seconds(elapsed_ns));
    const PathRates rates = path_rates(world_from_imu, to_seconds(elapsed_ns));
    const Vec3 force = pose.rotation.conjugate() * (rates.acceleration + kGravityMps2 * Vec3::UnitZ());
    result.states.push_back({start_ns + elapsed_ns, pose, rates.velocity, gyro_bias, accel_bias});
    result.imu.samples.push_back({start_ns + elapsed_ns + to_nanoseconds(options.time_offset_s),
                                  rates.turn_rate + gyro_bias + noise(options.noise.gyro_density * root_rate),
                                  force + accel_bias + noise(options.noise.accel_density * root_rate)});
    gyro_bias += noise(options.noise.gyro_walk / root_rate);
    accel_bias += noise(options.noise.accel_walk / root_rate);
  }
  return result;
}

}  // namespace cairn
