// Where each layout keeps its calibration, and how the options override it.
#include <utility>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/datasets/listing.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// Empty if the file is not there.
Calibration read_own_file(const fs::path& file, InputCalibration& input, int first_projection = 0) {
  if (!is_plain_file(file)) return {};
  input.files.push_back(file);
  return read_calibration_file(file, first_projection);
}

/// EuRoC has a sensor.yaml for each sensor, and TUM-VI has Kalibr's files in a folder beside mav0.
Calibration read_asl_calibration(const fs::path& folder, int cameras, InputCalibration& input) {
  Calibration calibration = read_own_file(folder / "cam0" / "sensor.yaml", input);
  for (int camera = 1; camera < cameras; ++camera) {
    const Calibration own = read_own_file(folder / ("cam" + std::to_string(camera)) / "sensor.yaml", input);
    if (!calibration.body_from_rig || !own.body_from_rig || own.cameras.empty()) break;
    calibration.cameras.push_back(
        {own.cameras[0].intrinsics, own.body_from_rig->inverse() * *calibration.body_from_rig});
  }
  calibration.imu = read_own_file(folder / "imu0" / "sensor.yaml", input).imu;
  if (calibration.cameras.empty()) {
    calibration.complete_from(read_own_file(folder.parent_path() / "dso" / "camchain.yaml", input));
    calibration.complete_from(read_own_file(folder.parent_path() / "dso" / "imu_config.yaml", input));
  }
  return calibration;
}

/// The comments at the top of rgb.txt name the recording, and with it the camera: "rgbd_dataset_freiburg1_...".
Calibration read_tum_calibration(const fs::path& folder) {
  const std::string text = read_text(folder / "rgb.txt");
  constexpr std::string_view kSite = "freiburg";
  const std::size_t site = text.find(kSite);
  const std::string preset = site == std::string::npos ? "" : "tum-fr" + text.substr(site + kSite.size(), 1);
  return is_calibration_preset(preset) ? read_calibration(preset) : Calibration{};
}

/// A file beside the frames names them from there, and the input from its own folder.
Calibration read_own_json(const InputPlace& place, InputCalibration& input) {
  const fs::path file = place.own_file("calibration.json");
  Calibration calibration = read_own_file(file, input);
  if (file.parent_path() == place.folder) return calibration;
  for (const auto& [name, camera] : std::exchange(calibration.camera_of_image, {})) {
    calibration.camera_of_image[name_within(place.folder, file.parent_path() / name)] = camera;
  }
  return calibration;
}

Calibration read_own_calibration(const InputPlace& place, const InputOptions& options, int first_projection,
                                 InputCalibration& input) {
  if (!place.owns_folder) return {};
  Calibration own = read_own_json(place, input);
  if (place.layout == Layout::kAsl) {
    if (place.folder.filename() == "mav0") {
      own.complete_from(read_own_file(place.folder.parent_path() / "calibration.json", input));
    }
    own.complete_from(read_asl_calibration(place.folder, asl_camera_count(place.folder, options), input));
  } else if (place.layout == Layout::kKitti) {
    own.complete_from(read_own_file(place.folder / "calib.txt", input, first_projection));
  } else if (place.layout == Layout::kTumRgbd) {
    own.complete_from(read_tum_calibration(place.folder));
  }
  return own;
}

/// Of a file given for the IMU, only the IMU's part counts.
Calibration read_given_imu_calibration(const fs::path& file, InputCalibration& input) {
  Calibration calibration;
  calibration.imu = read_calibration_file(file).imu;
  const ImuSettings& imu = calibration.imu;
  if (!imu.rig_from_imu && !imu.body_from_imu && !imu.gyro_density && !imu.accel_density && !imu.gyro_walk &&
      !imu.accel_walk && !imu.time_offset_s) {
    throw InputError(file, "says nothing about an IMU", "Give Kalibr's imu.yaml, or EuRoC's or ORB-SLAM3's settings");
  }
  input.files.push_back(file);
  return calibration;
}

Calibration read_given_calibration(const std::string& name, int first_projection, InputCalibration& input) {
  Calibration calibration = read_calibration(name, first_projection);
  if (calibration.cameras.empty()) {
    throw InputError(name, "describes no camera", "Give a camera's calibration; an IMU's goes to --imu-calib");
  }
  if (!is_calibration_preset(name)) input.files.emplace_back(name);
  return calibration;
}

}  // namespace

InputCalibration read_input_calibration(const InputPlace& place, const InputOptions& options) {
  const int first_projection = place.layout == Layout::kKitti ? first_kitti_camera(place.folder) : 0;
  InputCalibration input;
  Calibration& calibration = input.calibration;
  if (!options.imu_calibration.empty()) calibration = read_given_imu_calibration(options.imu_calibration, input);
  if (!options.calibration.empty()) {
    calibration.complete_from(read_given_calibration(options.calibration, first_projection, input));
  }
  try {
    calibration.complete_from(read_own_calibration(place, options, first_projection, input));
  } catch (const InputError&) {
    if (options.calibration.empty()) throw;
    input.warnings.emplace_back("The input's own calibration cannot be read, so only the given one is used.");
  }
  // In ASL's files the body is the IMU, unless the IMU's own file places it elsewhere.
  ImuSettings& imu = calibration.imu;
  const Rigid3 body_from_imu = imu.body_from_imu.value_or(Rigid3{});
  if (calibration.body_from_rig && !imu.rig_from_imu && (place.layout == Layout::kAsl || imu.body_from_imu)) {
    imu.rig_from_imu = calibration.body_from_rig->inverse() * body_from_imu;
  } else if (!calibration.body_from_rig && imu.rig_from_imu && place.layout == Layout::kAsl) {
    calibration.body_from_rig = body_from_imu * imu.rig_from_imu->inverse();
  }
  return input;
}

}  // namespace cairn
