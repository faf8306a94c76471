#pragma once

#include <cstdint>
#include <vector>

#include "geometry/cameras/camera.h"
#include "geometry/transform.h"

namespace cairn {

constexpr int kNone = -1;

/// Where a camera's intrinsics come from.
enum class CalibrationSource : std::uint8_t {
  kGiven,  ///< Held fixed.
  kExif,
  kGuessed,
  kTentative,  ///< Given, and held fixed unless the images clearly fit other intrinsics better.
  kCorrected,  ///< They did, so it is adjusted like the rest.
};

/// A camera on its rig. The rig's frame is its first camera's, so a photo's cam_from_rig is the identity.
struct RigCamera {
  Camera intrinsics;
  Rigid3 cam_from_rig;
  CalibrationSource source = CalibrationSource::kGiven;
  /// A rolling shutter's time from the left edge to the right one, and from the top to the bottom.
  Vec2 readout_s = Vec2::Zero();
  /// For one image of a lens that zooms: the camera whose intrinsics it shares, but for the focal length.
  int zoom_of = kNone;

  bool has_rolling_shutter() const { return !readout_s.isZero(0); }
  bool is_calibrated() const { return source != CalibrationSource::kExif && source != CalibrationSource::kGuessed; }
};

/// Continuous-time noise densities. The defaults suit a consumer MEMS unit.
struct ImuNoise {
  double gyro_density = 1e-3;   ///< rad/s/sqrt(Hz)
  double gyro_walk = 1e-4;      ///< rad/s^2/sqrt(Hz)
  double accel_density = 1e-2;  ///< m/s^2/sqrt(Hz)
  double accel_walk = 3e-3;     ///< m/s^3/sqrt(Hz)
};

struct ImuCalibration {
  Rigid3 rig_from_imu;
  bool has_extrinsics = false;  ///< If not, rig_from_imu is unknown and has to be estimated.
  ImuNoise noise;
  double time_offset_s = 0;  ///< t_imu = t_cam + time_offset_s, as in Kalibr.
};

struct ImuSample {
  std::int64_t time_ns = 0;
  Vec3 gyro = Vec3::Zero();   ///< rad/s, in the IMU's frame
  Vec3 accel = Vec3::Zero();  ///< Specific force in m/s^2: at rest it points up.
};

struct Imu {
  ImuCalibration calibration;
  std::vector<ImuSample> samples;  ///< Times rise strictly.
  bool is_optional = false;        ///< It came unasked inside a video, so a fault of its own does not end the run.
};

constexpr double kGravityMps2 = 9.81;

}  // namespace cairn
