#pragma once

#include <map>

#include "inertial/options.h"
#include "inertial/preintegration.h"
#include "scene/map.h"

namespace cairn {

/// One recording's IMU, and what is known about it so far.
struct ImuSensor {
  ImuSensor(const Imu& imu, std::int64_t first_frame_ns, const InertialOptions& options = {});

  std::int64_t origin_ns;  ///< Time zero of the signal.
  ImuSignal signal;
  ImuCalibration expected;     ///< The centre of the priors: as stated, or as the comparison with the images found it.
  ImuCalibration calibration;  ///< The present estimate.
  bool estimates_extrinsics;
  bool estimates_offset;
  double time_offset_sigma_s = 0;
  std::map<int, Vec6> biases;  ///< By frame. They are only starting values, so any frames will do.

  /// When a frame was taken, on the signal's clock.
  double time_s(const Frame& frame) const { return to_seconds(frame.time_ns - origin_ns) + calibration.time_offset_s; }
  Rigid3 world_from_imu(const Frame& frame) const { return frame.rig_from_world.inverse() * calibration.rig_from_imu; }
  Vec6 bias_near(int frame) const;
  /// From one frame to a later one.
  ImuMotion motion(const Map& map, int from, int to) const;
  /// The rotation of `frame`'s rig_from_world, by the gyroscope from that of `known`, which may be earlier or later.
  Quat rotation_by_gyro(const Map& map, int known, int frame) const;
};

struct UncoveredFrames {
  int before = 0;  ///< The record starts.
  int after = 0;   ///< It ends.
};
UncoveredFrames uncovered_frames(const Map& map, int recording, const ImuSensor& sensor);

/// By recording.
using ImuSensors = std::map<int, ImuSensor>;

}  // namespace cairn
