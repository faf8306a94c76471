#pragma once

#include <span>

#include "scene/recording.h"

// Brings sensors that each have their own rate to common times.
namespace cairn {

struct StampedFix {
  std::int64_t time_ns = 0;
  GpsFix fix;
};

struct StampedVector {
  std::int64_t time_ns = 0;
  Vec3 value = Vec3::Zero();
};

/// Gives each frame the place between the fixes around it, unless the receiver had lost its fix there. Times rise.
void interpolate_fixes(std::span<const StampedFix> fixes, std::span<FrameSource> frames);

/// A sample for each of the gyroscope's that lies within the accelerometer's. Times rise strictly.
std::vector<ImuSample> joined_imu_samples(std::span<const StampedVector> gyro, std::span<const StampedVector> accel);

}  // namespace cairn
