// Calibrations that are bare matrices: a 3 x 3 K, and KITTI's projections.
#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "io/calibration/formats.h"

namespace cairn {
namespace {

/// Skew as a share of the focal length. This much moves no pixel by more than a few tenths.
constexpr double kMaxIgnoredSkew = 2e-4;
constexpr const char* kNotACameraMatrix = "is not a camera matrix";
constexpr const char* kCameraMatrixRemedy = "Write it as the rows fx 0 cx, 0 fy cy and 0 0 1, in pixels";

/// The rectified camera of the row "P2: K [I | t]", with t as its cam_from_rig.
std::optional<RigCamera> kitti_projection(const Table& table, int number) {
  const std::string label = fmt::format("P{}:", number);
  const auto row = std::ranges::find_if(table, [&](const TableRow& each) { return each.text(0) == label; });
  if (row == table.end()) return std::nullopt;
  row->require(13, "a label and a 3 x 4 matrix");
  Eigen::Matrix<double, 3, 4> projection;
  for (int i = 0; i < 12; ++i) projection(i / 4, i % 4) = row->number(i + 1);
  const Mat3 matrix = projection.leftCols<3>();
  const std::optional<Camera> camera = camera_from_matrix(matrix);
  if (!camera) row->fail(label + " is not a rectified camera's projection", "Restore the data set's calib.txt");
  return RigCamera{*camera, {Quat::Identity(), matrix.inverse() * projection.col(3)}};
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
  const std::optional<RigCamera> left = kitti_projection(table, first_projection);
  if (!left) {
    throw InputError(table.path(), fmt::format("has no row P{}:", first_projection),
                     "Restore the data set's calib.txt");
  }
  const Rigid3 body_from_rig = left->cam_from_rig.inverse();
  Calibration calibration;
  calibration.body_from_rig = body_from_rig;
  calibration.cameras.push_back({left->intrinsics, {}});
  if (const std::optional<RigCamera> right = kitti_projection(table, first_projection + 1)) {
    calibration.cameras.push_back({right->intrinsics, right->cam_from_rig * body_from_rig});
  }
  return calibration;
}

}  // namespace cairn
