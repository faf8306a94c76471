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
Calibration read_opencv_calibration(const Setting& file);
Calibration read_orb_slam_calibration(const Setting& file);

/// The keys under which OpenCV's samples, ROS and common scripts save the first camera's matrix.
Setting opencv_camera_matrix(const Setting& file);

/// Nothing unless the matrix is [fx 0 cx; 0 fy cy; 0 0 1] with positive focal lengths.
std::optional<Camera> camera_from_matrix(const Mat3& matrix);
Camera camera_from_matrix(const Setting& matrix);

/// Sets the model and its coefficients, which are in OpenCV's order. `source` is named in errors.
void set_distortion(Camera& camera, bool is_fisheye, const std::vector<double>& coefficients, const Setting& source);

/// Whether a distortion model's name stands for Kannala and Brandt's. Models that cairn lacks are refused.
bool names_fisheye(const Setting& model);

/// Refuses coefficients for which the model has no image.
void check_lens(const Camera& camera, const Setting& source);

}  // namespace cairn
