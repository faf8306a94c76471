#pragma once

#include "scene/rig.h"
#include "store/binary_archive.h"

namespace cairn {

/// The binary layout of an ImuCalibration.
void imu_calibration_fields(auto& file, auto& calibration) {
  auto& noise = calibration.noise;
  file(calibration.rig_from_imu, calibration.has_extrinsics, calibration.time_offset_s);
  file(noise.gyro_density, noise.gyro_walk, noise.accel_density, noise.accel_walk);
}

}  // namespace cairn
