#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "scene/rig.h"

namespace cairn {

/// ROS's sensor_msgs/CameraInfo.
struct CameraInfo {
  int width = 0;
  int height = 0;
  std::string model;
  std::vector<double> distortion;
  Mat3 matrix = Mat3::Zero();  ///< Zero if the camera is not calibrated.
  Mat3 rectification = Mat3::Identity();
  Eigen::Matrix<double, 3, 4> projection = Eigen::Matrix<double, 3, 4>::Zero();
  Eigen::Vector2i binning = Eigen::Vector2i::Ones();
  Eigen::Vector2i region_offset = Eigen::Vector2i::Zero();
  Eigen::Vector2i region_size = Eigen::Vector2i::Zero();  ///< Zero for the whole sensor.

  /// The lens of the camera's raw or rectified images; nothing if it has none. Throws InputError, naming `source`.
  std::optional<Camera> lens(bool is_rectified, const std::filesystem::path& source) const;
  /// The frame of those images, from that of its stereo pair's rectified left camera.
  Rigid3 cam_from_pair(bool is_rectified) const;
};

}  // namespace cairn
