// An input's own calibration, and how the options override it.
#include <utility>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/layouts/layout.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// A file beside the frames names them from there, and the input from its own folder.
Calibration read_own_json(const InputPlace& place, InputCalibration& input) {
  const fs::path file = place.own_file("calibration.json");
  Calibration calibration = input.read(file);
  if (file.parent_path() == place.folder) return calibration;
  for (const auto& [name, camera] : std::exchange(calibration.camera_of_image, {})) {
    calibration.camera_of_image[name_within(place.folder, file.parent_path() / name)] = camera;
  }
  return calibration;
}

Calibration read_own_calibration(const InputPlace& place, const InputOptions& options, InputCalibration& input) {
  if (!place.owns_folder) return {};
  Calibration own = read_own_json(place, input);
  if (const auto read = place.layout->read_calibration) own.complete_from(read(place, options, input));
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
  if (!is_calibration_preset(name) && !is_folder(name)) input.files.emplace_back(name);
  input.files.insert(input.files.end(), calibration.other_files.begin(), calibration.other_files.end());
  return calibration;
}

}  // namespace

Calibration InputCalibration::read(const fs::path& file, int first_projection) {
  if (!is_plain_file(file)) return {};
  files.push_back(file);
  return read_calibration_file(file, first_projection);
}

InputCalibration read_input_calibration(const InputPlace& place, const InputOptions& options) {
  const int first_projection = place.layout->first_camera != nullptr ? place.layout->first_camera(place) : 0;
  InputCalibration input;
  Calibration& calibration = input.calibration;
  if (!options.imu_calibration.empty()) calibration = read_given_imu_calibration(options.imu_calibration, input);
  if (!options.calibration.empty()) {
    calibration.complete_from(read_given_calibration(options.calibration, first_projection, input));
  }
  try {
    calibration.complete_from(read_own_calibration(place, options, input));
  } catch (const InputError&) {
    if (options.calibration.empty()) throw;
    input.warnings.emplace_back("The input's own calibration cannot be read, so only the given one is used.");
  }
  ImuSettings& imu = calibration.imu;
  const Rigid3 body_from_imu = imu.body_from_imu.value_or(Rigid3{});
  if (calibration.body_from_rig && !imu.rig_from_imu && (place.layout->body_is_imu || imu.body_from_imu)) {
    imu.rig_from_imu = calibration.body_from_rig->inverse() * body_from_imu;
  } else if (!calibration.body_from_rig && imu.rig_from_imu && place.layout->body_is_imu) {
    calibration.body_from_rig = body_from_imu * imu.rig_from_imu->inverse();
  }
  return input;
}

}  // namespace cairn
