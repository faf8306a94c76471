#pragma once

#include "io/calibration/calibration_file.h"
#include "io/calibration/setting.h"
#include "io/text/table.h"

// One reader for each format that read_calibration_file recognises.
namespace cairn {

Calibration read_matrix_calibration(const Table& table);
Calibration read_kitti_calibration(const Table& table, int first_projection);
Calibration read_cairn_calibration(const Setting& file);
Calibration read_kalibr_calibration(const Setting& file);
Calibration read_euroc_camera(const Setting& file);
/// Kalibr's imu.yaml and EuRoC's sensor.yaml share their keys.
Calibration read_imu_yaml(const Setting& imu);
/// `extrinsics` has a second camera's R and T, and may be `file` itself.
Calibration read_opencv_calibration(const Setting& file, const Setting& extrinsics);
Calibration read_orb_slam_calibration(const Setting& file);
Calibration read_kitti_raw_calibration(const Table& table, int first_camera);
Calibration read_colmap_calibration(const std::filesystem::path& cameras_file);
Calibration read_open3d_calibration(const Setting& file);
Calibration read_vins_calibration(const Setting& file, const std::filesystem::path& folder);
Calibration read_zed_calibration(const std::filesystem::path& path, const std::string& text);
/// ROS's left.yaml and right.yaml.
Calibration read_ros_stereo_calibration(const Setting& left, const Setting& right);

/// What OpenCV's FileStorage writes as XML, as YAML with each value on its own line.
std::string opencv_xml_as_yaml(const std::filesystem::path& path, const std::string& text);

/// The keys under which OpenCV's samples, ROS and common scripts save the first camera's matrix.
Setting opencv_camera_matrix(const Setting& file);

/// Nothing unless the matrix is [fx 0 cx; 0 fy cy; 0 0 1] with positive focal lengths.
std::optional<Camera> camera_from_matrix(const Mat3& matrix);
Camera camera_from_matrix(const Setting& matrix);

/// Sets the model and its coefficients, which are in OpenCV's order. `source` is named in errors.
void set_distortion(Camera& camera, bool is_fisheye, const std::vector<double>& coefficients, const Setting& source);

/// Turns a camera with the focal lengths of the unified model in Mei's form into the same lens of ours.
void set_unified_lens(Camera& camera, double xi);

/// Whether a distortion model's name stands for Kannala and Brandt's. Models that cairn lacks are refused.
bool names_fisheye(const Setting& model);

/// Refuses coefficients for which the model has no image.
void check_lens(const Camera& camera, const Setting& source);

}  // namespace cairn
