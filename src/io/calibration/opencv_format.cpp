// What OpenCV's calibration samples and ROS's camera_info save, and OpenCV's distortion models.
#include <fmt/format.h>

#include <algorithm>

#include "base/statistics.h"
#include "io/calibration/camera_info.h"
#include "io/calibration/formats.h"
#include "io/text/text.h"

namespace cairn {
namespace {

Camera read_opencv_camera(const Setting& file, const Setting& matrix, const Setting& coefficients) {
  if (const Setting xi = file["xi"])
    xi.fail("belongs to OpenCV's omnidir model, which cairn does not have",
            "Calibrate with cairn calibrate --model eucm");
  Camera camera = camera_from_matrix(matrix);
  camera.width = file.first_of({"image_width", "width", "image_Width"}).count();
  camera.height = file.first_of({"image_height", "height", "image_Height"}).count();
  const bool is_fisheye = file["fisheye_model"].count() != 0 || names_fisheye(file["distortion_model"]);
  set_distortion(camera, is_fisheye, coefficients.numbers(), coefficients);
  return camera;
}

/// From a rotation matrix or a Rodrigues vector.
Quat read_opencv_rotation(const Setting& rotation) {
  const std::vector<double> values = rotation.numbers();
  return values.size() == 3 ? so3_exp(Vec3(values.data())) : rotation.rotation();
}

}  // namespace

bool names_fisheye(const Setting& model) {
  const std::string name = to_lower(model.text_or("none"));
  for (const char* fisheye : {"equidistant", "equi", "fisheye", "kannala-brandt", "kannala_brandt", "kannalabrandt8"}) {
    if (name == fisheye) return true;
  }
  for (const char* plain : {"none", "radtan", "radial-tangential", "plumb_bob", "rational_polynomial", "rational",
                            "perspective", "pinhole"}) {
    if (name == plain) return false;
  }
  model.fail(fmt::format("is \"{}\", which cairn does not have", name), "Calibrate with radtan or equidistant");
}

void set_distortion(Camera& camera, bool is_fisheye, const std::vector<double>& coefficients, const Setting& source) {
  const auto is_zero = [](double value) { return value == 0; };
  if (!is_fisheye && std::ranges::all_of(coefficients, is_zero)) return;
  camera.model = is_fisheye ? CameraModel::kKannalaBrandt : CameraModel::kRadialTangential;
  const auto beyond = coefficients.begin() + std::min(distortion_count(camera.model), count_of(coefficients));
  if (!is_fisheye && !std::all_of(beyond, coefficients.end(), is_zero)) camera.model = CameraModel::kRational;
  const int count = std::min(distortion_count(camera.model), count_of(coefficients));
  if (!std::all_of(coefficients.begin() + count, coefficients.end(), is_zero)) {
    source.fail(fmt::format("has {} coefficients, of which cairn's model has the first {}", coefficients.size(), count),
                "Calibrate without the thin prism and the tilted sensor, or a wide lens as a fisheye");
  }
  std::copy_n(coefficients.begin(), count, camera.distortion.begin());
}

void check_lens(const Camera& camera, const Setting& source) {
  const LensCoefficients& k = camera.distortion;
  if (camera.model == CameraModel::kExtendedUnified && !(k[0] >= 0 && k[0] <= 1 && k[1] > 0))
    source.fail("is no lens of this model", "Give alpha from 0 to 1, and then a positive beta");
  if (camera.model == CameraModel::kDoubleSphere && !(k[0] > -1 && k[0] <= 1 && k[1] >= 0 && k[1] <= 1))
    source.fail("is no lens of this model", "Give xi from -1 to 1, and then alpha from 0 to 1");
}

Setting opencv_camera_matrix(const Setting& file) {
  return file.first_of(
      {"camera_matrix", "cameraMatrix", "K", "M1", "K1", "cameraMatrix1", "mtx", "k", "Camera_Matrix"});
}

Calibration read_opencv_calibration(const Setting& file, const Setting& extrinsics) {
  const Setting coefficients = file.first_of({"distortion_coefficients", "dist_coeffs", "dist_coeff", "distCoeffs", "D",
                                              "D1", "distCoeffs1", "dist", "d", "Distortion_Coefficients"});
  Calibration calibration;
  calibration.cameras.push_back({read_opencv_camera(file, opencv_camera_matrix(file), coefficients), {}});
  if (const Setting second = file.first_of({"M2", "K2", "cameraMatrix2"})) {
    calibration.cameras.push_back({read_opencv_camera(file, second, file.first_of({"D2", "distCoeffs2"})),
                                   {read_opencv_rotation(extrinsics["R"]), Vec3(extrinsics["T"].numbers(3).data())}});
  }
  return calibration;
}

Calibration read_ros_stereo_calibration(const Setting& left, const Setting& right) {
  const auto cam_from_pair = [](const Setting& file) {
    CameraInfo info;
    info.rectification = Mat3(file["rectification_matrix"].rotation());
    info.projection = Eigen::Matrix<double, 4, 3>(file["projection_matrix"].numbers(12).data()).transpose();
    return info.cam_from_pair(false);
  };
  Calibration calibration = read_opencv_calibration(left, left);
  calibration.cameras.push_back({read_opencv_calibration(right, right).cameras[0].intrinsics,
                                 cam_from_pair(right) * cam_from_pair(left).inverse()});
  return calibration;
}

}  // namespace cairn
