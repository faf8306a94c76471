#pragma once

#include <optional>

#include "inertial/imu_sensor.h"
#include "kalman/run_filter.h"
#include "mapping/options.h"

namespace cairn {

struct FilterStartOptions {
  MapperOptions mapping;
  InertialOptions inertial;
  FilterOptions filter;
};

/// A filter's first state, and the IMU as far as it is known by then.
struct FoundStart {
  FilterStart start;
  ImuSensor sensor;
  bool at_rest = false;
  std::optional<std::pair<int, int>> adjusted;  ///< The first and last frame of the stretch, if one was adjusted.
};

/// The earliest start from frame `first` on, in a map of one recording. The first short stretch that shows the scale is
/// adjusted apart from the map. It checks and calibrates the IMU, and gives gravity, velocity and biases, unless the
/// rig stands still before it. No pose is taken from it. Throws InputError for a fault of the IMU's record.
std::optional<FoundStart> find_filter_start(const Map& map, int first, const Imu& imu,
                                            const FilterStartOptions& settings);

/// The sensor must outlive it.
ImuSource imu_source_of(const ImuSensor& sensor);

}  // namespace cairn
