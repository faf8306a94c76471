#include <gmock/gmock.h>

#include "io/calibration/calibration_file.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

Camera lens_in_file(const std::string& text) {
  const ScratchFolder folder;
  return read_calibration_file(folder.write("lens.yaml", text)).cameras.at(0).intrinsics;
}

TEST(LensFiles, NoKeyThatChangesTheGeometryIsIgnored) {
  const std::string matrix = "Camera.fx: 400\nCamera.fy: 401\nCamera.cx: 320\nCamera.cy: 240\nCamera.k1: 0.1\n";
  EXPECT_EQ(lens_in_file(matrix + "Camera.k4: 0.4\nCamera.k6: 0.6\n"),
            (Camera{CameraModel::kRational, 0, 0, 400, 401, 320, 240, {0.1, 0, 0, 0, 0, 0.4, 0, 0.6}}));
  EXPECT_EQ(lens_in_file(matrix + "Camera.model: fisheye\nCamera.k4: 0.4\n"),
            (Camera{CameraModel::kKannalaBrandt, 0, 0, 400, 401, 320, 240, {0.1, 0, 0, 0.4}}));
  EXPECT_EQ(lens_in_file("Camera.model: equirectangular\nCamera.cols: 1920\nCamera.rows: 960\n"),
            panorama_camera(1920, 960));
  EXPECT_THAT(error_of([&] { lens_in_file(matrix + "Camera.model: radial_division\n"); }),
              testing::HasSubstr("Camera.model"));
  EXPECT_THAT(error_of([&] { lens_in_file(matrix + "Camera.model: fisheye\nCamera.p1: 0.1\n"); }),
              testing::HasSubstr("Camera.p1"));
}

TEST(LensFiles, KalibrsWideModelsProjectAsItsOwnDo) {
  const auto kalibr = [](const std::string& model, const std::string& own, const std::string& more = "none") {
    return lens_in_file("cam0:\n  camera_model: " + model + "\n  intrinsics: [" + own +
                        ", 300, 300, 0, 0]\n  distortion_model: " + more + "\n");
  };
  const Vec3 point(3, 0, 4);
  EXPECT_NEAR(kalibr("omni", "1.2").project(point)->x(), 300 * 3 / (4 + 1.2 * 5), 1e-9);
  EXPECT_NEAR(kalibr("eucm", "0.5, 1").project(point)->x(), 300 * 3 / 4.5, 1e-9);
  EXPECT_NEAR(kalibr("ds", "-0.2, 0.5").project(point)->x(), 300 * 3 / (0.5 * std::sqrt(18) + 1.5), 1e-9);
  EXPECT_THAT(error_of([&] { kalibr("eucm", "1.5, 1"); }), testing::HasSubstr("alpha"));
  EXPECT_THAT(error_of([&] { kalibr("omni", "1", "radtan\n  distortion_coeffs: [0.1, 0, 0, 0]"); }),
              testing::HasSubstr("distortion"));
}

}  // namespace
}  // namespace cairn
