#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/json.h"
#include "scene/rig.h"

namespace cairn {

/// What a file says about an IMU. The units are those of ImuCalibration.
struct ImuSettings {
  std::optional<Rigid3> rig_from_imu;
  std::optional<Rigid3> body_from_imu;  ///< EuRoC places each sensor on a body, rather than on the rig.
  std::optional<double> gyro_density;
  std::optional<double> gyro_walk;
  std::optional<double> accel_density;
  std::optional<double> accel_walk;
  std::optional<double> time_offset_s;
};

/// What a calibration file says. Any part may be missing.
struct Calibration {
  std::vector<RigCamera> cameras;              ///< Width and height are zero where the file does not give them.
  std::map<std::string, int> camera_of_image;  ///< By image name, from a run's cameras.json.
  std::optional<Rigid3> body_from_rig;         ///< The body is the frame that the data set's ground truth follows.
  ImuSettings imu;
  double depth_units_per_m = 0;
  std::optional<RigCamera> depth_camera;           ///< If the depth images are not registered to the first camera.
  std::vector<Calibration> other_sizes;            ///< Some files describe one rig at several image sizes.
  std::vector<std::filesystem::path> other_files;  ///< Those that were read besides the one named.

  /// Keeps the cameras, of these and of `other_sizes`, that suit images of this size best.
  void choose_size(int width, int height);
  /// Takes from `other` whatever is missing here.
  void complete_from(const Calibration& other);
};

/// Tells the format by the content; docs/inputs.md lists them. KITTI's are read from camera number `first_projection`.
/// A folder holds a COLMAP model, or the two files of a stereo calibration by OpenCV or ROS.
Calibration read_calibration_file(const std::filesystem::path& path, int first_projection = 0);

/// A preset, or else a file.
Calibration read_calibration(const std::string& preset_or_file, int first_projection = 0);
bool is_calibration_preset(const std::string& name);

/// An entry of "cameras", and the "imu" object, of our JSON.
Json to_json(const RigCamera& camera);
Json to_json(const ImuCalibration& imu);

}  // namespace cairn
