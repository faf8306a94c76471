// The settings of VINS-Mono and VINS-Fusion, whose cameras are CamOdoCal's. Their IMU noise values are weights for one
// sample rather than densities, and are not read.
#include <fmt/format.h>

#include "base/files.h"
#include "io/calibration/formats.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

Camera read_camodocal_camera(const Setting& file) {
  const std::string model = to_lower(file["model_type"].text());
  const Setting projection = file["projection_parameters"];
  const Setting distortion = file["distortion_parameters"];
  if (model != "pinhole" && model != "pinhole_full" && model != "kannala_brandt" && model != "mei")
    file["model_type"].fail(fmt::format("is \"{}\", which cairn does not have", model),
                            "Calibrate as PINHOLE or KANNALA_BRANDT");
  Camera camera{CameraModel::kPinhole,
                file["image_width"].count(),
                file["image_height"].count(),
                projection.first_of({"fx", "mu", "gamma1"}).positive(),
                projection.first_of({"fy", "mv", "gamma2"}).positive(),
                projection.first_of({"cx", "u0"}).number(),
                projection.first_of({"cy", "v0"}).number()};
  const bool is_fisheye = model == "kannala_brandt";
  std::vector<double> coefficients;
  for (const char* key :
       is_fisheye ? std::vector{"k2", "k3", "k4", "k5"} : std::vector{"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"})
    coefficients.push_back((is_fisheye ? projection : distortion)[key].number_or(0));
  set_distortion(camera, is_fisheye, coefficients, distortion);
  if (model != "mei") return camera;
  if (camera.model != CameraModel::kPinhole)
    distortion.fail("adds distortion to a model that cairn has only without it", "Calibrate as KANNALA_BRANDT");
  set_unified_lens(camera, file["mirror_parameters"]["xi"].positive());
  return camera;
}

/// VINS-Fusion names a file for each camera, and VINS-Mono holds its one camera itself.
std::optional<Rigid3> vins_imu_from_camera(const Setting& file, int camera) {
  if (const Setting pose = file[fmt::format("body_T_cam{}", camera)]) return pose.transform();
  if (!file["extrinsicRotation"]) return std::nullopt;
  return Rigid3{file["extrinsicRotation"].rotation(), Vec3(file["extrinsicTranslation"].numbers(3).data())};
}

}  // namespace

Calibration read_vins_calibration(const Setting& file, const std::filesystem::path& folder) {
  constexpr int kExtrinsicsUnknown = 2;
  Calibration calibration;
  const std::optional<Rigid3> imu_from_rig = vins_imu_from_camera(file, 0);
  if (!file["cam0_calib"]) calibration.cameras.push_back({read_camodocal_camera(file), {}});
  for (int camera = 0; file["cam0_calib"] && camera < std::clamp(file["num_of_cam"].count(), 1, 2); ++camera) {
    const Setting name = file[fmt::format("cam{}_calib", camera)];
    const std::filesystem::path& own = calibration.other_files.emplace_back(folder / name.text());
    if (!is_plain_file(own)) name.fail("names a file that is not there", "Put it beside this one");
    check_file_size(own, kMaxSettingsBytes);
    calibration.cameras.push_back(
        {read_camodocal_camera(Setting::parse(own, read_text(own))),
         camera == 0 ? Rigid3{} : file["body_T_cam1"].transform().inverse() * file["body_T_cam0"].transform()});
  }
  if (imu_from_rig && file["estimate_extrinsic"].count() != kExtrinsicsUnknown && file["imu"].number_or(1) != 0)
    calibration.imu.rig_from_imu = imu_from_rig->inverse();
  if (file["td"]) calibration.imu.time_offset_s = file["td"].number();
  return calibration;
}

}  // namespace cairn
