#pragma once

#include <filesystem>
#include <vector>

#include "io/calibration/calibration_file.h"
#include "scene/rig.h"

namespace cairn {

/// Rows of time, gyroscope and accelerometer, or in the order and units that a header names. Rows are sorted, and
/// repeated times, values that are not finite and a last row that is cut short are dropped; warnings count them.
std::vector<ImuSample> read_imu_samples(const std::filesystem::path& path);

/// Missing noise values get ImuNoise's defaults, which a warning states.
ImuCalibration imu_calibration_with_defaults(const Calibration& calibration);

}  // namespace cairn
