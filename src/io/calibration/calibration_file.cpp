#include "io/calibration/calibration_file.h"

#include <algorithm>
#include <sstream>

#include "base/error.h"
#include "base/files.h"
#include "io/calibration/formats.h"
#include "io/text/limits.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {

// From configs/cameras.
std::string_view preset_tum_fr1();
std::string_view preset_tum_fr2();
std::string_view preset_tum_fr3();

namespace {

namespace fs = std::filesystem;

constexpr const char* kCalibrationFormats =
    "Give a 3 x 3 camera matrix, cairn's JSON, or YAML from Kalibr, EuRoC, OpenCV or ORB-SLAM3";

const std::map<std::string, std::string_view>& calibration_presets() {
  static const std::map<std::string, std::string_view> presets = {
      {"tum-fr1", preset_tum_fr1()}, {"tum-fr2", preset_tum_fr2()}, {"tum-fr3", preset_tum_fr3()}};
  return presets;
}

std::optional<Calibration> read_keyed_calibration(const Setting& file) {
  if (file.first_of({"format_version", "cameras"})) return read_cairn_calibration(file);
  if (file["cam0"]) return read_kalibr_calibration(file);
  if (file["intrinsics"]) return read_euroc_camera(file);
  if (file["imu0"]) return read_imu_yaml(file["imu0"]);
  if (file.first_of({"gyroscope_noise_density", "accelerometer_noise_density", "T_BS"}) ||
      file["sensor_type"].text_or("") == "imu") {
    return read_imu_yaml(file);
  }
  if (file.first_of(
          {"Camera.type", "Camera.model", "Camera1.fx", "Camera.fx", "LEFT.K", "IMU.NoiseGyro", "IMU.T_b_c1", "Tbc"})) {
    return read_orb_slam_calibration(file);
  }
  if (opencv_camera_matrix(file)) return read_opencv_calibration(file);
  return std::nullopt;
}

/// Matrices are printed as "K = [a b c; ...]" by MATLAB and OpenCV, and as "[[a b c] ...]" by NumPy.
std::string without_matrix_brackets(std::string text) {
  const std::size_t opening = text.find('[');
  if (opening == std::string::npos) return text;
  const std::size_t line_start = text.rfind('\n', opening) + 1;
  if (trim(std::string_view(text).substr(line_start)).starts_with('#')) return text;
  std::fill(text.begin() + line_start, text.begin() + opening, ' ');
  std::ranges::replace_if(
      text, [](char c) { return std::string_view("[](),;").find(c) != std::string_view::npos; }, ' ');
  return text;
}

/// The lines that have a colon outside their comment, without the comment.
std::vector<std::string> lines_with_keys(const std::string& text) {
  std::vector<std::string> keyed;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    line.erase(std::min({line.find_first_of("#%"), line.find("//"), line.size()}));
    if (line.find(':') != std::string::npos) keyed.emplace_back(trim(line));
  }
  return keyed;
}

bool is_kitti_projection_line(const std::string& line) {
  return (line.starts_with("P0:") || line.starts_with("P2:")) &&
         line.find_first_of("0123456789", 3) != std::string::npos && line.find('[') == std::string::npos;
}

/// A bare matrix may have one label or title: "K: 500 0 320 ...".
bool holds_settings(const std::string& text, const std::vector<std::string>& keyed) {
  if (trim(text).starts_with('{') || keyed.size() > 1) return true;
  return keyed.size() == 1 && parse_number(trim(std::string_view(keyed[0]).substr(keyed[0].find(':') + 1)));
}

Calibration read_any_calibration(const fs::path& path, int first_projection) {
  const std::string text = read_text(path);
  if (trim(text).empty()) throw InputError(path, "is empty", kCalibrationFormats);
  if (trim(text).starts_with('<'))
    throw InputError(path, "is XML", "Let OpenCV save it under a name that ends in .yaml");
  const std::vector<std::string> keyed = lines_with_keys(text);
  if (std::ranges::any_of(keyed, is_kitti_projection_line))
    return read_kitti_calibration(Table(path, text), first_projection);
  if (!holds_settings(text, keyed)) return read_matrix_calibration(Table(path, without_matrix_brackets(text)));
  std::optional<Calibration> calibration = read_keyed_calibration(Setting::parse(path, text));
  if (!calibration) throw InputError(path, "is no calibration that cairn knows", kCalibrationFormats);
  return std::move(*calibration);
}

template <typename Value>
void fill_if_missing(std::optional<Value>& value, const std::optional<Value>& other) {
  if (!value) value = other;
}

}  // namespace

void Calibration::complete_from(const Calibration& other) {
  if (cameras.empty()) {
    cameras = other.cameras;
    camera_of_image = other.camera_of_image;
  }
  if (depth_units_per_m == 0) depth_units_per_m = other.depth_units_per_m;
  fill_if_missing(body_from_rig, other.body_from_rig);
  fill_if_missing(imu.rig_from_imu, other.imu.rig_from_imu);
  fill_if_missing(imu.body_from_imu, other.imu.body_from_imu);
  fill_if_missing(imu.gyro_density, other.imu.gyro_density);
  fill_if_missing(imu.gyro_walk, other.imu.gyro_walk);
  fill_if_missing(imu.accel_density, other.imu.accel_density);
  fill_if_missing(imu.accel_walk, other.imu.accel_walk);
  fill_if_missing(imu.time_offset_s, other.imu.time_offset_s);
}

Calibration read_calibration_file(const fs::path& path, int first_projection) {
  check_file_size(path, kMaxSettingsBytes);
  Calibration calibration = read_any_calibration(path, first_projection);
  // Some formats give the baseline as a quotient.
  const auto is_placed = [](const RigCamera& camera) { return camera.cam_from_rig.translation.norm() < kMaxMagnitude; };
  if (!std::ranges::all_of(calibration.cameras, is_placed)) {
    throw InputError(path, "puts its cameras too far apart to compute with", "Check the focal length and the baseline");
  }
  return calibration;
}

bool is_calibration_preset(const std::string& name) { return calibration_presets().contains(name); }

Calibration read_calibration(const std::string& preset_or_file, int first_projection) {
  if (is_calibration_preset(preset_or_file)) {
    return read_cairn_calibration(Setting::parse(preset_or_file, calibration_presets().at(preset_or_file)));
  }
  if (!is_present(preset_or_file)) {
    std::string presets;
    for (const auto& [name, text] : calibration_presets()) presets += (presets.empty() ? "" : ", ") + name;
    throw InputError(preset_or_file, "no such file or preset", "Check the path, or choose one of " + presets);
  }
  return read_calibration_file(preset_or_file, first_projection);
}

}  // namespace cairn
