// ORB-SLAM3's settings: the keys of its version 1.0, and the older ones that it shares with ORB-SLAM2 and stella_vslam.
#include <fmt/format.h>

#include "io/calibration/formats.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// `prefix` is "Camera.", "Camera1." or "Camera2.".
Camera read_orb_slam_camera(const Setting& file, const std::string& prefix) {
  if (to_lower(file["Camera.model"].text_or("")) == "equirectangular") {
    return panorama_camera(static_cast<int>(file.first_of({"Camera.width", "Camera.cols"}).positive()),
                           static_cast<int>(file.first_of({"Camera.height", "Camera.rows"}).positive()));
  }
  const std::string type = to_lower(file["Camera.type"].text_or("pinhole"));
  // stella_vslam and OpenVSLAM have the same keys, but name the model and the size otherwise.
  const bool is_fisheye = type == "kannalabrandt8" || names_fisheye(file["Camera.model"]);
  if (type != "kannalabrandt8" && type != "pinhole" && type != "rectified") {
    file["Camera.type"].fail(fmt::format("is \"{}\"", file["Camera.type"].text()),
                             "Choose PinHole, Rectified or KannalaBrandt8");
  }
  Camera camera{CameraModel::kPinhole,
                file.first_of({"Camera.width", "Camera.cols"}).count(),
                file.first_of({"Camera.height", "Camera.rows"}).count(),
                file[prefix + "fx"].positive(),
                file[prefix + "fy"].positive(),
                file[prefix + "cx"].number(),
                file[prefix + "cy"].number()};
  if (type == "rectified") return camera;
  std::vector<double> coefficients;
  for (const char* key :
       is_fisheye ? std::vector{"k1", "k2", "k3", "k4"} : std::vector{"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}) {
    coefficients.push_back(file[prefix + key].number_or(0));
  }
  for (const char* key : {"p1", "p2", "k5", "k6"}) {
    if (is_fisheye && file[prefix + key].number_or(0) != 0)
      file[prefix + key].fail("is no coefficient of a fisheye", "Give it k1 to k4, or choose PinHole");
  }
  set_distortion(camera, is_fisheye, coefficients, file[prefix + "k1"]);
  return camera;
}

Rigid3 rectified_right_from_left(double baseline_m) { return {Quat::Identity(), Vec3(-baseline_m, 0, 0)}; }

Setting depth_map_factor(const Setting& file) {
  return file.first_of({"RGBD.DepthMapFactor", "DepthMapFactor", "Preprocessing.depthmap_factor",
                        "Camera.depthmap_factor", "depthmap_factor"});
}

std::vector<RigCamera> read_orb_slam_rig(const Setting& file) {
  const Camera first = read_orb_slam_camera(file, file["Camera1.fx"] ? "Camera1." : "Camera.");
  if (const Setting first_from_second = file.first_of({"Stereo.T_c1_c2", "Tlr"})) {
    return {{first, {}}, {read_orb_slam_camera(file, "Camera2."), first_from_second.transform().inverse()}};
  }
  const double baseline_m =
      file["Stereo.b"].number_or(file.first_of({"Camera.bf", "Camera.focal_x_baseline"}).number_or(0) / first.fx);
  // With depth, the baseline is that of an imaginary camera.
  if (baseline_m == 0 || depth_map_factor(file) || to_lower(file["Camera.setup"].text_or("stereo")) != "stereo")
    return {{first, {}}};
  return {{first, {}}, {first, rectified_right_from_left(baseline_m)}};
}

/// `side` is "LEFT." or "RIGHT.".
Camera read_unrectified_camera(const Setting& file, const std::string& side) {
  Camera camera = camera_from_matrix(file[side + "K"]);
  camera.width = file[side + "width"].count();
  camera.height = file[side + "height"].count();
  set_distortion(camera, names_fisheye(file["Camera.model"]), file[side + "D"].numbers(), file[side + "D"]);
  return camera;
}

/// Older files describe a rectified rig, and how to rectify the images. cairn uses the images as they are, and
/// Tbc is the unrectified camera's already.
void read_unrectified_rig(const Setting& file, Calibration& calibration) {
  const Rigid3 rectified_from_left{file["LEFT.R"].rotation(), Vec3::Zero()};
  const Rigid3 rectified_from_right{file["RIGHT.R"].rotation(), Vec3::Zero()};
  const std::vector<double> projection = file["RIGHT.P"].numbers(12);
  if (projection[0] <= 0) file["RIGHT.P"].fail("lacks a focal length", "Correct it");
  const Rigid3 right_from_left =
      rectified_from_right.inverse() * rectified_right_from_left(-projection[3] / projection[0]) * rectified_from_left;
  calibration.cameras = {{read_unrectified_camera(file, "LEFT."), {}},
                         {read_unrectified_camera(file, "RIGHT."), right_from_left}};
}

/// stella_vslam's form of the same.
void read_stella_rectifier(const Setting& rectifier, Calibration& calibration) {
  if (calibration.cameras.size() != 2) rectifier.fail("belongs to a stereo camera", "Add Camera.focal_x_baseline");
  std::array<Rigid3, 2> rectified_from_own;
  for (int i = 0; i < 2; ++i) {
    const std::string side = i == 0 ? "left" : "right";
    Camera camera = camera_from_matrix(rectifier["K_" + side]);
    set_distortion(camera, names_fisheye(rectifier["model"]), rectifier["D_" + side].numbers(), rectifier["D_" + side]);
    camera.width = calibration.cameras[i].intrinsics.width;
    camera.height = calibration.cameras[i].intrinsics.height;
    calibration.cameras[i].intrinsics = camera;
    rectified_from_own[i].rotation = rectifier["R_" + side].rotation();
  }
  Rigid3& right_from_left = calibration.cameras[1].cam_from_rig;
  right_from_left = rectified_from_own[1].inverse() * right_from_left * rectified_from_own[0];
}

}  // namespace

Calibration read_orb_slam_calibration(const Setting& file) {
  Calibration calibration;
  ImuSettings& imu = calibration.imu;
  if (const Setting imu_from_rig = file.first_of({"IMU.T_b_c1", "Tbc"})) {
    imu.rig_from_imu = imu_from_rig.transform().inverse();
  }
  imu.gyro_density = file["IMU.NoiseGyro"].positive_if_there();
  imu.gyro_walk = file["IMU.GyroWalk"].positive_if_there();
  imu.accel_density = file["IMU.NoiseAcc"].positive_if_there();
  imu.accel_walk = file["IMU.AccWalk"].positive_if_there();
  calibration.depth_units_per_m = depth_map_factor(file).positive_if_there().value_or(0);
  if (file["LEFT.K"]) {
    read_unrectified_rig(file, calibration);
  } else if (file.first_of({"Camera.type", "Camera.model", "Camera1.fx", "Camera.fx"})) {
    calibration.cameras = read_orb_slam_rig(file);
    if (file["StereoRectifier"]) read_stella_rectifier(file["StereoRectifier"], calibration);
  }
  return calibration;
}

}  // namespace cairn
