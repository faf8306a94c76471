// Our own JSON, which docs/inputs.md describes.
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/statistics.h"
#include "io/calibration/formats.h"
#include "io/text/text.h"
#include "io/trajectories/pose_json.h"

namespace cairn {
namespace {

constexpr int kCalibrationFormatVersion = 1;
constexpr double kMaxSettingQuaternionError = 0.01;

Rigid3 read_json_transform(const Setting& pose) {
  const Setting rotation = pose["quaternion_xyzw"];
  const Quat quaternion(rotation.numbers(4).data());
  if (std::abs(quaternion.norm() - 1) > kMaxSettingQuaternionError) rotation.fail("is not of length 1", "Correct it");
  return {quaternion.normalized(), Vec3(pose["translation"].numbers(3).data())};
}

RigCamera read_json_camera(const Setting& entry) {
  entry.warn_of_misspelt({"model", "width", "height", "distortion", "cam_from_rig", "readout_s"});
  const std::optional<CameraModel> model = camera_model_named(to_lower(entry["model"].text()));
  if (!model)
    entry["model"].fail("is unknown", "Choose one of " + fmt::format("{}", fmt::join(camera_model_names(), ", ")));
  const bool is_whole_sphere = *model == CameraModel::kEquirectangular && !entry["fx"];
  if (is_whole_sphere && std::min(entry["width"].count(), entry["height"].count()) == 0)
    entry.fail("lacks its size", "Add width and height");
  RigCamera camera{is_whole_sphere
                       ? panorama_camera(entry["width"].count(), entry["height"].count())
                       : Camera{*model, entry["width"].count(), entry["height"].count(), entry["fx"].positive(),
                                entry["fy"].positive(), entry["cx"].number(), entry["cy"].number()},
                   entry["cam_from_rig"] ? read_json_transform(entry["cam_from_rig"]) : Rigid3{}};
  const Setting distortion = entry["distortion"];
  const int count = distortion_count(*model);
  const std::vector<double> values = distortion || count > 0 ? distortion.numbers() : std::vector<double>{};
  for (int i = 0; i < count_of(values); ++i) {
    if (i < count) {
      camera.intrinsics.distortion[i] = values[i];
    } else if (values[i] != 0) {
      distortion.fail(fmt::format("has more than the model's {} coefficients", count), "Choose another model");
    }
  }
  check_lens(camera.intrinsics, distortion);
  if (const Setting readout = entry["readout_s"]) {
    camera.readout_s = Vec2(readout.numbers(2).data());
    if (camera.readout_s.norm() > 2)
      readout.fail("is too long for seconds", "Give seconds across and down the image, such as [0, 0.03]");
  }
  return camera;
}

ImuSettings read_json_imu(const Setting& imu) {
  imu.warn_of_misspelt({"rig_from_imu", "gyro_density", "gyro_walk", "accel_density", "accel_walk", "time_offset_s"});
  ImuSettings settings;
  if (imu["rig_from_imu"]) settings.rig_from_imu = read_json_transform(imu["rig_from_imu"]);
  settings.gyro_density = imu["gyro_density"].positive_if_there();
  settings.gyro_walk = imu["gyro_walk"].positive_if_there();
  settings.accel_density = imu["accel_density"].positive_if_there();
  settings.accel_walk = imu["accel_walk"].positive_if_there();
  if (imu["time_offset_s"]) settings.time_offset_s = imu["time_offset_s"].number();
  return settings;
}

/// A file may place its rig's frame anywhere; cairn's is the first camera's.
void move_rig_to_first_camera(Calibration& calibration) {
  const Rigid3 first_from_rig = calibration.cameras.front().cam_from_rig;
  for (RigCamera& camera : calibration.cameras) camera.cam_from_rig = camera.cam_from_rig * first_from_rig.inverse();
  calibration.cameras.front().cam_from_rig = {};
  if (auto& depth = calibration.depth_camera) depth->cam_from_rig = depth->cam_from_rig * first_from_rig.inverse();
  if (auto& imu = calibration.imu.rig_from_imu) imu = first_from_rig * *imu;
}

}  // namespace

Calibration read_cairn_calibration(const Setting& file) {
  if (file["format_version"].count() > kCalibrationFormatVersion) {
    file["format_version"].fail("is that of a newer cairn", "Update cairn");
  }
  file.warn_of_misspelt({"cameras", "imu", "depth_units_per_m", "depth_camera"});
  Calibration calibration;
  for (const Setting& entry : file["cameras"].items()) calibration.cameras.push_back(read_json_camera(entry));
  for (const Setting& image : file["images"].items()) {
    const Setting camera = image["camera"];
    if (camera.count() >= count_of(calibration.cameras)) camera.fail("is not among the cameras", "Count them from 0");
    calibration.camera_of_image[image["name"].text()] = camera.count();
  }
  calibration.imu = read_json_imu(file["imu"]);
  const Setting depth = file["depth_units_per_m"];
  if (depth.number_or(0) != 0) calibration.depth_units_per_m = depth.positive();
  if (file["depth_camera"]) calibration.depth_camera = read_json_camera(file["depth_camera"]);
  if (!calibration.cameras.empty()) move_rig_to_first_camera(calibration);
  return calibration;
}

Json to_json(const RigCamera& camera) {
  const Camera& lens = camera.intrinsics;
  const std::vector<double> distortion(lens.distortion.begin(), lens.distortion.begin() + distortion_count(lens.model));
  Json json = {{"model", camera_model_name(lens.model)},
               {"width", lens.width},
               {"height", lens.height},
               {"fx", lens.fx},
               {"fy", lens.fy},
               {"cx", lens.cx},
               {"cy", lens.cy},
               {"distortion", distortion}};
  const Rigid3& pose = camera.cam_from_rig;
  if (!pose.translation.isZero(0) || !pose.rotation.vec().isZero(0)) json["cam_from_rig"] = transform_json(pose);
  if (camera.has_rolling_shutter()) json["readout_s"] = {camera.readout_s.x(), camera.readout_s.y()};
  return json;
}

Json to_json(const ImuCalibration& imu) {
  Json json = {{"gyro_density", imu.noise.gyro_density},
               {"gyro_walk", imu.noise.gyro_walk},
               {"accel_density", imu.noise.accel_density},
               {"accel_walk", imu.noise.accel_walk},
               {"time_offset_s", imu.time_offset_s}};
  if (imu.has_extrinsics) json["rig_from_imu"] = transform_json(imu.rig_from_imu);
  return json;
}

}  // namespace cairn
