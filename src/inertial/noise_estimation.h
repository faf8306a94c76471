#pragma once

#include "inertial/factors.h"
#include "inertial/imu_sensor.h"

namespace cairn {

/// An inertial factor of a problem.
struct NoisyLink {
  InertialFactor* factor = nullptr;
  int index = 0;  ///< Into BundleProblem::factors.
  int recording = 0;
};

/// Estimates each sensor's four noise values from the problem, and gives them to the sensors and the links. Data sheets
/// leave out vibration, scale errors and misalignment, so the stated values are only a floor.
///
/// This is variance component estimation (restricted maximum likelihood): each source is scaled until its share of the
/// squared residuals equals its share of the redundancy. It works on the linearised problem, which need not be solved.
void estimate_imu_noise(BundleProblem& problem, std::span<const NoisyLink> links, ImuSensors& sensors);

}  // namespace cairn
