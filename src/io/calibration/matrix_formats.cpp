// Calibrations that are little more than matrices: a bare K, Open3D's, KITTI's and COLMAP's.
#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "io/calibration/formats.h"
#include "io/models/colmap/cameras.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

/// Skew as a share of the focal length. This much moves no pixel by more than a few tenths.
constexpr double kMaxIgnoredSkew = 2e-4;
constexpr const char* kNotACameraMatrix = "is not a camera matrix";
constexpr const char* kCameraMatrixRemedy = "Write it as the rows fx 0 cx, 0 fy cy and 0 0 1, in pixels";

/// The rectified camera of the row "P2: K [I | t]", with t as its cam_from_rig.
std::optional<RigCamera> kitti_projection(const Table& table, const std::string& label) {
  const TableRow* row = labelled_row(table, label);
  if (row == nullptr) return std::nullopt;
  row->require(13, "a label and a 3 x 4 matrix");
  Eigen::Matrix<double, 3, 4> projection;
  for (int i = 0; i < 12; ++i) projection(i / 4, i % 4) = row->number(i + 1);
  const Mat3 matrix = projection.leftCols<3>();
  const std::optional<Camera> camera = camera_from_matrix(matrix);
  if (!camera) row->fail(label + " is not a rectified camera's projection", "Restore the data set's calib.txt");
  return RigCamera{*camera, {Quat::Identity(), matrix.inverse() * projection.col(3)}};
}

/// A camera of calib_cam_to_cam.txt, placed from the unrectified camera 0.
RigCamera kitti_raw_camera(const Table& table, int number, bool is_rectified) {
  const auto label = [&](const char* name, int camera) {
    return fmt::format("{}{}_0{}:", name, is_rectified ? "_rect" : "", camera);
  };
  const auto matrix = [&](const std::string& name) {
    return Mat3(Mat3(labelled_numbers(table, name, 9).data()).transpose());
  };
  const std::vector<double> size = labelled_numbers(table, label("S", number), 2);
  std::optional<RigCamera> camera;
  if (is_rectified) {
    camera = kitti_projection(table, label("P", number));
  } else if (const std::optional<Camera> lens = camera_from_matrix(matrix(label("K", number)))) {
    camera = {*lens, {Quat::Identity(), Vec3(labelled_numbers(table, label("T", number), 3).data())}};
    set_distortion(camera->intrinsics, false, labelled_numbers(table, label("D", number), 5),
                   Setting::of_value(table.path(), "D", ""));
  }
  if (!camera)
    throw InputError(table.path(), fmt::format("has no matrix for camera {}", number), "Restore the data set's file");
  // The rectified cameras all look the way of the rectified camera 0.
  camera->cam_from_rig.rotation = Quat(nearest_rotation(matrix(label("R", is_rectified ? 0 : number)))).normalized();
  camera->intrinsics.width = static_cast<int>(std::clamp<double>(size[0], 0, kMaxImageSidePx));
  camera->intrinsics.height = static_cast<int>(std::clamp<double>(size[1], 0, kMaxImageSidePx));
  return *camera;
}

Calibration kitti_rig(const RigCamera& left, const std::optional<RigCamera>& right) {
  Calibration calibration;
  calibration.body_from_rig = left.cam_from_rig.inverse();
  calibration.cameras.push_back({left.intrinsics, {}});
  if (right) calibration.cameras.push_back({right->intrinsics, right->cam_from_rig * left.cam_from_rig.inverse()});
  return calibration;
}

}  // namespace

std::optional<Camera> camera_from_matrix(const Mat3& matrix) {
  const bool triangular = matrix(1, 0) == 0 && matrix.row(2) == Eigen::RowVector3d::UnitZ();
  if (!triangular || matrix(0, 0) <= 0 || matrix(1, 1) <= 0 ||
      std::abs(matrix(0, 1)) > kMaxIgnoredSkew * matrix(0, 0)) {
    return std::nullopt;
  }
  return Camera{.fx = matrix(0, 0), .fy = matrix(1, 1), .cx = matrix(0, 2), .cy = matrix(1, 2)};
}

Camera camera_from_matrix(const Setting& matrix) {
  const std::optional<Camera> camera = camera_from_matrix(matrix.matrix3());
  if (!camera) matrix.fail(kNotACameraMatrix, kCameraMatrixRemedy);
  return *camera;
}

Calibration read_matrix_calibration(const Table& table) {
  std::vector<double> values;
  for (const TableRow& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (i > 0 || !row.text(0).ends_with(':')) values.push_back(row.number(i));
    }
  }
  // ScanNet pads the matrix to 4 x 4.
  if (values.size() == 16 && Eigen::Matrix4d(values.data()).row(3).isApprox(Eigen::RowVector4d::UnitW())) {
    const Mat3 corner = Eigen::Matrix4d(values.data()).topLeftCorner<3, 3>();
    values.assign(corner.data(), corner.data() + corner.size());
  }
  if (values.size() != 9) {
    throw InputError(table.path(), fmt::format("holds {} numbers, not the 9 of a camera matrix", values.size()),
                     kCameraMatrixRemedy);
  }
  const std::optional<Camera> camera = camera_from_matrix(Mat3(Mat3(values.data()).transpose()));
  if (!camera) throw InputError(table.path(), kNotACameraMatrix, kCameraMatrixRemedy);
  Calibration calibration;
  calibration.cameras.push_back({*camera, {}});
  return calibration;
}

Calibration read_kitti_calibration(const Table& table, int first_projection) {
  const std::optional<RigCamera> left = kitti_projection(table, fmt::format("P{}:", first_projection));
  if (!left) {
    throw InputError(table.path(), fmt::format("has no row P{}:", first_projection),
                     "Restore the data set's calib.txt");
  }
  return kitti_rig(*left, kitti_projection(table, fmt::format("P{}:", first_projection + 1)));
}

Calibration read_kitti_raw_calibration(const Table& table, int first_camera) {
  const auto rig = [&](bool is_rectified) {
    return kitti_rig(kitti_raw_camera(table, first_camera, is_rectified),
                     kitti_raw_camera(table, first_camera + 1, is_rectified));
  };
  Calibration calibration = rig(true);
  if (labelled_row(table, fmt::format("K_0{}:", first_camera)) != nullptr) calibration.other_sizes = {rig(false)};
  return calibration;
}

Calibration read_open3d_calibration(const Setting& file) {
  const Setting matrix = file["intrinsic_matrix"];
  // Open3D writes it column by column, and other programs borrow the key for rows.
  std::optional<Camera> camera = camera_from_matrix(Mat3(matrix.matrix3().transpose()));
  if (!camera) camera = camera_from_matrix(matrix);
  camera->width = file["width"].count();
  camera->height = file["height"].count();
  Calibration calibration;
  calibration.cameras.push_back({*camera, {}});
  calibration.depth_units_per_m = file["depth_scale"].positive_if_there().value_or(0);
  return calibration;
}

Calibration read_colmap_calibration(const std::filesystem::path& cameras_file) {
  Calibration calibration;
  for (ColmapRecordReader file(cameras_file); file.next();)
    calibration.cameras.push_back({read_colmap_camera(file).camera.intrinsics, {}});
  return calibration;
}

}  // namespace cairn
