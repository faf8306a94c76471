#include "inertial/accel_check.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "inertial/gyro_check.h"
#include "inertial/stretch_fit.h"

namespace cairn {
namespace {

bool is_near(double value, double expected) {
  constexpr double kMaxRatio = 1.35;
  return value < kMaxRatio * expected && expected < kMaxRatio * value;
}

/// Gravity shows as a force that keeps its direction in the world, however the rig turns.
void check_accel_magnitude(std::span<const Vec3> forces) {
  std::vector<double> sizes;
  for (const Vec3& force : forces) sizes.push_back(force.norm());
  const double usual = median(std::move(sizes));
  const double steady = mean_of(forces).norm();
  if (is_near(usual, kGravityMps2) || is_near(steady, kGravityMps2)) return;
  if (is_near(usual, 1) && is_near(steady, usual)) {
    throw InputError("the acceleration is in g. Multiply it by 9.80665, or put [g] in its columns' titles.");
  }
  if (usual < kGravityMps2) {
    throw InputError(fmt::format(
        "gravity was removed from the acceleration: it averages {:.2f} m/s^2, not 9.81. Give the raw readings.",
        steady));
  }
  throw InputError(fmt::format("the acceleration is not in m/s^2: gravity reads as {:.4g}. Convert it.", usual));
}

/// Tries other ways to read the accelerometer. A wrong sign shows too, because the fit allows no negative scale.
void check_accel_axes(const Map& map, const ImuSensor& sensor, const ExcitedStretch& stretch) {
  constexpr int kMinFrames = 8;
  constexpr double kClearGain = 0.4;
  constexpr double kInsignificantMps2 = 0.01;
  if (count_of(stretch.frames) < kMinFrames) return;
  double best_misfit = kClearGain * stretch.fit.misfit_mps2 - kInsignificantMps2;
  if (best_misfit <= 0) return;
  std::string fault;
  const auto consider = [&](const Rigid3& rig_from_imu, const Mat3& correction, const std::string& text) {
    const StretchFit fit = fit_stretch(map, stretch.frames, sensor, rig_from_imu, correction);
    if (fit.misfit_mps2 >= best_misfit || !is_near(fit.gravity.norm(), kGravityMps2)) return;
    best_misfit = fit.misfit_mps2;
    fault = text;
  };
  const Rigid3& stated = sensor.calibration.rig_from_imu;
  // The gyroscope cannot tell a half turn, or none, from its inverse.
  if (!sensor.estimates_extrinsics) {
    consider(stated.inverse(), Mat3::Identity(),
             "the camera-IMU extrinsics are inverted: their inverse fits the images. Invert them.");
  }
  for (const Mat3& mix_up : axis_mix_ups()) {
    consider(
        stated, mix_up,
        fmt::format("the accelerometer's columns are swapped or negated: it fits the images if read as {}. Correct "
                    "the IMU's record; at rest the acceleration points up.",
                    describe_axes(mix_up)));
  }
  if (!fault.empty()) throw InputError(fault);
}

}  // namespace

void check_accelerometer(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains) {
  if (chains.empty()) return;
  check_accel_magnitude(felt_forces(map, sensors, std::span(&*std::ranges::max_element(chains, {}, &Chain::size), 1)));
  const ExcitedStretch stretch = best_excited_stretch(map, sensors, chains);
  log_detail("accelerometer: misfit {:.4f} m/s^2 over {} keyframes", stretch.fit.misfit_mps2, stretch.frames.size());
  check_accel_axes(map, sensors.at(map.frames[chains[0][0]].recording), stretch);
}

}  // namespace cairn
