#include "io/calibration/calibration_file.h"

#include <algorithm>
#include <sstream>
#include <utility>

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
    "Give a 3 x 3 camera matrix, cairn's JSON, or the file of Kalibr, EuRoC, OpenCV, ROS, ORB-SLAM3, stella_vslam, "
    "VINS, "
    "Open3D, ZED or COLMAP";

const std::map<std::string, std::string_view>& calibration_presets() {
  static const std::map<std::string, std::string_view> presets = {
      {"tum-fr1", preset_tum_fr1()}, {"tum-fr2", preset_tum_fr2()}, {"tum-fr3", preset_tum_fr3()}};
  return presets;
}

Setting read_settings(const fs::path& path) {
  check_file_size(path, kMaxSettingsBytes);
  const std::string text = read_text(path);
  return Setting::parse(path, trim(text).starts_with('<') ? opencv_xml_as_yaml(path, text) : text);
}

/// OpenCV's stereo sample saves intrinsics.yml and extrinsics.yml. Empty unless `path` is one and the other is there.
fs::path opencv_partner(const fs::path& path, std::string_view own, std::string_view other) {
  const fs::path partner = path.parent_path() / replace_all(path.filename().string(), own, other);
  return partner.filename() != path.filename() && is_plain_file(partner) ? partner : fs::path();
}

std::optional<Calibration> read_opencv_files(const fs::path& path, const Setting& file) {
  const bool has_matrix = static_cast<bool>(opencv_camera_matrix(file));
  const fs::path partner =
      has_matrix ? opencv_partner(path, "intrinsic", "extrinsic") : opencv_partner(path, "extrinsic", "intrinsic");
  if (has_matrix && (partner.empty() || file["T"] || !file.first_of({"M2", "K2", "cameraMatrix2"})))
    return read_opencv_calibration(file, file);
  if (partner.empty()) return std::nullopt;
  const Setting other = read_settings(partner);
  Calibration calibration = has_matrix ? read_opencv_calibration(file, other) : read_opencv_calibration(other, file);
  calibration.other_files = {partner};
  return calibration;
}

std::optional<Calibration> read_keyed_calibration(const fs::path& path) {
  const Setting file = read_settings(path);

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
  if (file.first_of({"projection_parameters", "cam0_calib"})) return read_vins_calibration(file, path.parent_path());
  if (file["intrinsic_matrix"] && !opencv_camera_matrix(file)) return read_open3d_calibration(file);
  return read_opencv_files(path, file);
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

/// CAMERA_ID MODEL WIDTH HEIGHT PARAMS...
bool holds_colmap_cameras(const Table& table) {
  return !table.empty() && table[0].size() > 4 && table[0].is_number(0) && !table[0].is_number(1) &&
         table[0].is_number(2);
}

Calibration read_calibration_folder(const fs::path& folder) {
  const fs::path left = folder / "left.yaml";
  const fs::path right = folder / "right.yaml";
  if (is_plain_file(left) && is_plain_file(right)) {
    Calibration calibration = read_ros_stereo_calibration(read_settings(left), read_settings(right));
    calibration.other_files = {left, right};
    return calibration;
  }
  for (const char* name : {"cameras.bin", "cameras.txt", "intrinsics.yml", "intrinsics.yaml", "intrinsics.xml"}) {
    if (!is_plain_file(folder / name)) continue;
    Calibration calibration = read_calibration_file(folder / name);
    calibration.other_files.push_back(folder / name);
    return calibration;
  }
  throw InputError(folder, "is a folder without a COLMAP model, intrinsics.yml, or left.yaml and right.yaml",
                   "Give a calibration file");
}

Calibration read_any_calibration(const fs::path& path, int first_projection) {
  if (is_folder(path)) return read_calibration_folder(path);
  if (path.filename() == "cameras.bin") return read_colmap_calibration(path);
  const std::string text = read_text(path);
  if (trim(text).empty()) throw InputError(path, "is empty", kCalibrationFormats);
  if (text.find("[LEFT_CAM_") != std::string::npos) return read_zed_calibration(path, text);
  const std::vector<std::string> keyed = lines_with_keys(text);
  if (std::ranges::any_of(keyed, is_kitti_projection_line))
    return read_kitti_calibration(Table(path, text), first_projection);
  if (std::ranges::any_of(keyed, [](const std::string& line) { return line.starts_with("P_rect_0"); }))
    return read_kitti_raw_calibration(Table(path, text), first_projection);
  if (!trim(text).starts_with('<') && !holds_settings(text, keyed)) {
    const Table table(path, without_matrix_brackets(text));
    return holds_colmap_cameras(table) ? read_colmap_calibration(path) : read_matrix_calibration(table);
  }
  std::optional<Calibration> calibration = read_keyed_calibration(path);
  if (!calibration) throw InputError(path, "is no calibration that cairn knows", kCalibrationFormats);
  return std::move(*calibration);
}

template <typename Value>
void fill_if_missing(std::optional<Value>& value, const std::optional<Value>& other) {
  if (!value) value = other;
}

}  // namespace

void Calibration::choose_size(int width, int height) {
  // Without a stated size, the principal point tells.
  const auto misfit_px = [&](const Calibration& calibration) {
    const Camera& lens = calibration.cameras[0].intrinsics;
    const Vec2 size = lens.width > 0 ? Vec2(lens.width, lens.height) : Vec2(2 * lens.cx, 2 * lens.cy);
    return (size - Vec2(width, height)).norm();
  };
  for (const Calibration& other : std::exchange(other_sizes, {})) {
    if (misfit_px(other) >= misfit_px(*this)) continue;
    cameras = other.cameras;
    if (other.body_from_rig) body_from_rig = other.body_from_rig;
  }
}

void Calibration::complete_from(const Calibration& other) {
  if (cameras.empty()) {
    cameras = other.cameras;
    camera_of_image = other.camera_of_image;
    other_sizes = other.other_sizes;
  }
  fill_if_missing(depth_camera, other.depth_camera);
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
