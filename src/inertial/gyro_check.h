#pragma once

#include <string>

#include "inertial/chains.h"

namespace cairn {

/// The 47 ways to reorder and negate three axes, other than leaving them.
std::vector<Mat3> axis_mix_ups();
/// "y, -x, z": the columns to take for x, y and z.
std::string describe_axes(const Mat3& mix_up);

/// Compares the gyroscope with the turns between the frames of chains that each lie in one piece. Gives the sensor its
/// coarse clock offset, a gyroscope bias and, if it estimates the extrinsics, their rotation. Returns why the sensor
/// cannot be used with this motion, or nothing. Throws InputError for a fault of the input, naming it where it can.
std::string check_gyroscope(const Map& map, std::span<const Chain> chains, double max_time_offset_s, ImuSensor& sensor);

}  // namespace cairn
