// Kalibr's files, and EuRoC's sensor.yaml, which grew from the same code. Both name transforms T_to_from.
#include <fmt/format.h>

#include "io/calibration/formats.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// The models whose own coefficients come before the focal lengths. `omni` is the unified model in Mei's form.
Camera read_kalibr_projection(const Setting& entry) {
  const std::string model = to_lower(entry["camera_model"].text_or("pinhole"));
  const std::size_t own = model == "pinhole" ? 0 : model == "omni" ? 1 : 2;
  if (own == 2 && model != "eucm" && model != "ds") {
    entry["camera_model"].fail(fmt::format("is \"{}\", which cairn does not have", model),
                               "Calibrate as pinhole, omni, eucm or ds");
  }
  const std::vector<double> values = entry["intrinsics"].numbers(own + 4);
  Camera camera{.fx = values[own], .fy = values[own + 1], .cx = values[own + 2], .cy = values[own + 3]};
  if (camera.fx <= 0 || camera.fy <= 0) entry["intrinsics"].fail("lacks a focal length", "Write [fx, fy, cx, cy]");
  if (own == 0) return camera;
  camera.model = model == "ds" ? CameraModel::kDoubleSphere : CameraModel::kExtendedUnified;
  camera.distortion = {values[0], values[1]};
  if (own == 1) set_unified_lens(camera, values[0]);
  check_lens(camera, entry["intrinsics"]);
  return camera;
}

Camera read_kalibr_intrinsics(const Setting& entry) {
  Camera camera = read_kalibr_projection(entry);
  if (const std::vector<Setting> size = entry["resolution"].items(); !size.empty()) {
    if (size.size() != 2) entry["resolution"].fail("is not a size", "Write [width, height]");
    camera.width = size[0].count();
    camera.height = size[1].count();
  }
  const Setting coefficients = entry.first_of({"distortion_coeffs", "distortion_coefficients"});
  if (coefficients || to_lower(entry["distortion_model"].text_or("none")) != "none") {
    const CameraModel projection = camera.model;
    set_distortion(camera, names_fisheye(entry["distortion_model"]), coefficients.numbers(), coefficients);
    if (projection != CameraModel::kPinhole && camera.model != projection)
      coefficients.fail("adds distortion to a model that cairn has only without it",
                        "Calibrate as eucm-none or ds-none");
  }
  return camera;
}

/// Kalibr writes T_cam_imu, and OpenVINS its inverse.
std::optional<Rigid3> kalibr_cam_from_imu(const Setting& entry) {
  if (entry["T_cam_imu"]) return entry["T_cam_imu"].transform();
  if (entry["T_imu_cam"]) return entry["T_imu_cam"].transform().inverse();
  return std::nullopt;
}

}  // namespace

void set_unified_lens(Camera& camera, double xi) {
  camera.model = CameraModel::kExtendedUnified;
  camera.distortion = {xi / (1 + xi), 1};
  camera.fx /= 1 + xi;
  camera.fy /= 1 + xi;
}

Calibration read_kalibr_calibration(const Setting& file) {
  Calibration calibration;
  const std::optional<Rigid3> rig_from_imu = kalibr_cam_from_imu(file["cam0"]);
  calibration.cameras.push_back({read_kalibr_intrinsics(file["cam0"]), {}});
  while (const Setting entry = file[fmt::format("cam{}", calibration.cameras.size())]) {
    const std::optional<Rigid3> cam_from_imu = kalibr_cam_from_imu(entry);
    const Rigid3 cam_from_rig = !entry["T_cn_cnm1"] && cam_from_imu && rig_from_imu
                                    ? *cam_from_imu * rig_from_imu->inverse()
                                    : entry["T_cn_cnm1"].transform() * calibration.cameras.back().cam_from_rig;
    calibration.cameras.push_back({read_kalibr_intrinsics(entry), cam_from_rig});
  }
  calibration.imu.rig_from_imu = rig_from_imu;
  if (const Setting shift = file["cam0"]["timeshift_cam_imu"]) calibration.imu.time_offset_s = shift.number();
  return calibration;
}

Calibration read_euroc_camera(const Setting& file) {
  Calibration calibration;
  calibration.cameras.push_back({read_kalibr_intrinsics(file), {}});
  if (file["T_BS"]) calibration.body_from_rig = file["T_BS"].transform();
  return calibration;
}

Calibration read_imu_yaml(const Setting& imu) {
  Calibration calibration;
  if (imu["T_BS"]) calibration.imu.body_from_imu = imu["T_BS"].transform();
  calibration.imu.gyro_density = imu["gyroscope_noise_density"].positive_if_there();
  calibration.imu.gyro_walk = imu["gyroscope_random_walk"].positive_if_there();
  calibration.imu.accel_density = imu["accelerometer_noise_density"].positive_if_there();
  calibration.imu.accel_walk = imu["accelerometer_random_walk"].positive_if_there();
  return calibration;
}

}  // namespace cairn
