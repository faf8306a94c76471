#include "io/calibration/calibration_file.h"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/log.h"
#include "io/datasets/imu_file.h"
#include "tests/io/input_samples.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Calibration calibration_from(const std::string& text) {
  return read_calibration_file(ScratchFolder().write("calib", text));
}

std::string calibration_error(const std::string& text) {
  return error_of([&] { calibration_from(text); });
}

std::vector<ImuSample> imu_samples_from(const std::string& text) {
  return read_imu_samples(ScratchFolder().write("imu.csv", text));
}

void expect_maps_point(const std::optional<Rigid3>& transform, const Vec3& from, const Vec3& to) {
  EXPECT_TRUE(transform.has_value());
  const Vec3 mapped = transform.value_or(Rigid3{}) * from;
  EXPECT_LT((mapped - to).norm(), 1e-9) << mapped.transpose();
}

std::string opencv_matrix(const std::string& key, const std::string& data) {
  return key + ": !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   data:" + data + "\n";
}

TEST(CalibrationFile, ReadsAMatrixHoweverItWasPrinted) {
  for (const char* text :
       {"500.5 0 320\n0 510 240\n0 0 1", "\xef\xbb\xbf# K [px]: fx: first\r\n500,5;0;320\r\n0;510;240\r\n0;0;1\r\n",
        "K = [500.5, 0, 320;\n 0, 510, 240;\n 0, 0, 1];", "[[500.5   0.  320. ]\n [  0.  510.  240. ]\n [0. 0. 1.]]",
        "K: 500.5 0 320 0 510 240 0 0 1", "Camera matrix\n5.005e2,0,320\n0,510,240\n0,0,1\n",
        "# made 12:30:05\n500.5 0 320\n0 510 240\n0 0 1"}) {
    EXPECT_EQ(calibration_from(text).cameras.at(0).intrinsics, (Camera{.fx = 500.5, .fy = 510, .cx = 320, .cy = 240}))
        << text;
  }
  EXPECT_THAT(calibration_error("500 0 0\n0 500 0\n320 240 1"), HasSubstr("rows fx 0 cx"));
  EXPECT_THAT(calibration_error("500 500 320 240"), HasSubstr("4 numbers"));
}

TEST(CalibrationFile, OurJsonSurvivesWritingAndReading) {
  Random random(1);
  const RigCamera first{{CameraModel::kRadial, 640, 480, 500.125, 501, 320.1, 239.9, {-0.1, 0.01}}, {}};
  const RigCamera second{{CameraModel::kKannalaBrandt, 512, 512, 190, 191, 255, 256, {1, 2, 3, 4}},
                         random_pose(random)};
  const ImuCalibration imu{random_pose(random), true, {1, 2, 3, 4}, -0.02};
  const Calibration read = calibration_from(json_text({{"format_version", 1},
                                                       {"cameras", {to_json(first), to_json(second)}},
                                                       {"imu", to_json(imu)},
                                                       {"images", {{{"name", "é: #1.jpg"}, {"camera", 1}}}},
                                                       {"depth_units_per_m", 1000}}));
  EXPECT_EQ(read.cameras.at(0).intrinsics, first.intrinsics);
  EXPECT_EQ(read.cameras.at(1).intrinsics, second.intrinsics);
  expect_maps_point(read.cameras[1].cam_from_rig, {1, 2, 3}, second.cam_from_rig * Vec3(1, 2, 3));
  expect_maps_point(read.imu.rig_from_imu, {1, 2, 3}, imu.rig_from_imu * Vec3(1, 2, 3));
  EXPECT_EQ(read.imu.accel_density, 3);
  EXPECT_EQ(read.imu.time_offset_s, -0.02);
  EXPECT_EQ(read.camera_of_image.at("é: #1.jpg"), 1);
  EXPECT_EQ(read.depth_units_per_m, 1000);
}

TEST(CalibrationFile, ReadsAKalibrChain) {
  const std::string lens =
      "  camera_model: pinhole\n  intrinsics: [190, 191, 255, 256]\n  resolution: [512, 500]\n"
      "  distortion_model: equidistant\n  distortion_coeffs: [0.1, 0.2, 0.3, 0.4]\n";
  const Calibration read = calibration_from(
      "cam0:\n" + lens + "  timeshift_cam_imu: 0.004\n  T_cam_imu: " + quarter_turn_rows(0, 0, 2) + "\ncam1:\n" + lens +
      "  T_cn_cnm1:\n  - [1, 0, 0, -0.1]\n  - [0, 1, 0, 0]\n  - [0, 0, 1, 0]\n  - [0, 0, 0, 1]\n");
  EXPECT_EQ(read.cameras.at(1).intrinsics,
            (Camera{CameraModel::kKannalaBrandt, 512, 500, 190, 191, 255, 256, {0.1, 0.2, 0.3, 0.4}}));
  expect_maps_point(read.cameras[1].cam_from_rig, {0.1, 0, 0}, {0, 0, 0});
  expect_maps_point(read.imu.rig_from_imu, {1, 0, 0}, {0, 1, 2});
  EXPECT_EQ(read.imu.time_offset_s, 0.004);
  EXPECT_EQ(calibration_from("imu0:\n  gyroscope_random_walk: 2.0e-5\n").imu.gyro_walk, 2e-5);
  EXPECT_EQ(calibration_from("accelerometer_noise_density: 0.003 # m/s^2\n").imu.accel_density, 0.003);
}

TEST(CalibrationFile, ReadsOpenCvAndRos) {
  const std::string matrix = "[ 500., 0., 320., 0., 501.,\n       240., 0., 0., 1. ]";
  const Calibration stereo = calibration_from(
      "%YAML:1.0\n---\n" + opencv_matrix("M1", matrix) + opencv_matrix("D1", "[ -0.1, 0.2, 0., 0., 0.3, 0., 0., 0. ]") +
      opencv_matrix("M2", matrix) + opencv_matrix("D2", "[0, 0, 0, 0]") +
      opencv_matrix("R", "[0, -1, 0, 1, 0, 0, 0, 0, 1]") + opencv_matrix("T", "[-0.1, 0, 0]"));
  EXPECT_EQ(stereo.cameras.at(0).intrinsics,
            (Camera{CameraModel::kRadialTangential, 0, 0, 500, 501, 320, 240, {-0.1, 0.2, 0, 0, 0.3}}));
  expect_maps_point(stereo.cameras.at(1).cam_from_rig, {1, 0, 0}, {-0.1, 1, 0});
  const Calibration ros =
      calibration_from("image_width: 640\nimage_height: 480\ncamera_matrix:\n  data: " + matrix +
                       "\ndistortion_model: equidistant\ndistortion_coefficients:\n  data: [1, 2, 3, 4]");
  EXPECT_EQ(ros.cameras.at(0).intrinsics,
            (Camera{CameraModel::kKannalaBrandt, 640, 480, 500, 501, 320, 240, {1, 2, 3, 4}}));
}

TEST(CalibrationFile, ReadsOrbSlamsNewKeys) {
  std::string text =
      "%YAML:1.0\nFile.version: \"1.0\"\nCamera.type: \"PinHole\"\nCamera.width: 752\nCamera.height: 480\n";
  for (const int camera : {1, 2}) {
    text += fmt::format(
        "Camera{0}.fx: 45{0}\nCamera{0}.fy: 450\nCamera{0}.cx: 370\nCamera{0}.cy: 250\nCamera{0}.k1: -0.2\n", camera);
  }
  const Calibration read = calibration_from(text + opencv_matrix("Stereo.T_c1_c2", quarter_turn_rows(0.1, 0, 0)) +
                                            opencv_matrix("IMU.T_b_c1", quarter_turn_rows(0, 0, 3)) +
                                            "IMU.NoiseGyro: 1.7e-4 # rad\nViewer.PointSize:2\n");
  EXPECT_EQ(read.cameras.at(1).intrinsics,
            (Camera{CameraModel::kRadialTangential, 752, 480, 452, 450, 370, 250, {-0.2}}));
  expect_maps_point(read.cameras[1].cam_from_rig, {0.1, 1, 0}, {1, 0, 0});
  expect_maps_point(read.imu.rig_from_imu, {0, 1, 3}, {1, 0, 0});
  EXPECT_EQ(read.imu.gyro_density, 1.7e-4);
}

TEST(CalibrationFile, ReadsOrbSlamsOldKeys) {
  const std::string rectified =
      "%YAML:1.0\nCamera.fx: 400\nCamera.fy: 400\nCamera.cx: 300\nCamera.cy: 200\nCamera.bf: 40\n";
  expect_maps_point(calibration_from(rectified).cameras.at(1).cam_from_rig, {0.1, 0, 0}, {0, 0, 0});
  const Calibration depth = calibration_from(rectified + "DepthMapFactor: 5208.0\n");
  EXPECT_EQ(depth.cameras.size(), 1);
  EXPECT_EQ(depth.depth_units_per_m, 5208);

  std::string raw = rectified + opencv_matrix("LEFT.R", "[0, -1, 0, 1, 0, 0, 0, 0, 1]") +
                    opencv_matrix("RIGHT.R", "[1, 0, 0, 0, 1, 0, 0, 0, 1]") +
                    opencv_matrix("RIGHT.P", "[400, 0, 300, -40, 0, 400, 200, 0, 0, 0, 1, 0]") +
                    opencv_matrix("Tbc", "[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]");
  for (const std::string side : {"LEFT", "RIGHT"}) {
    raw += opencv_matrix(side + ".K", "[450, 0, 310, 0, 450, 210, 0, 0, 1]");
    raw += opencv_matrix(side + ".D", "[-0.3, 0, 0, 0, 0]");
  }
  const Calibration read = calibration_from(raw);
  EXPECT_EQ(read.cameras.at(0).intrinsics.fx, 450);
  expect_maps_point(read.cameras.at(1).cam_from_rig, {1, 0, 0}, {-0.1, 1, 0});
  expect_maps_point(read.imu.rig_from_imu, {0, 1, 0}, {0, 1, 0});
}

TEST(CalibrationFile, ErrorsNameTheLineAndTheKey) {
  const std::string camera = "cam0:\n  intrinsics: [400, 400, 300, 200]\n";
  EXPECT_THAT(calibration_error(camera + "  camera_model: fov\n"), HasSubstr("calib:3: cam0.camera_model is \"fov\""));
  EXPECT_THAT(calibration_error(camera + "  distortion_coeffs: [1, 0, 0, 0, 0, 0, 0, 0, 2]\n"),
              HasSubstr("has 9 coefficients"));
  EXPECT_THAT(calibration_error(camera + "  T_cam_imu: [2,0,0,0, 0,1,0,0, 0,0,1,0]\n"),
              HasSubstr("not hold a rotation"));
  EXPECT_THAT(calibration_error("Camera.fx: 400\nCamera.fy: .nan\n"), HasSubstr("calib:2: Camera.fy"));
  EXPECT_THAT(calibration_error("Camera.fx: 400\nCamera.fy: 400\n"), HasSubstr("Camera.cx is missing"));
  EXPECT_THAT(calibration_error("{\"format_version\": 2}"), HasSubstr("newer cairn"));
  EXPECT_THAT(calibration_error("{\"cameras\": [{"), HasSubstr("not valid YAML or JSON"));
  EXPECT_THAT(calibration_error("{\"cameras\": " + std::string(100'000, '[')), HasSubstr("nests more than 64"));
  EXPECT_THAT(calibration_error(" \n"), HasSubstr("is empty"));
  EXPECT_THAT(calibration_error("name: a\ncolour: b\n"), HasSubstr("no calibration that cairn knows"));
  EXPECT_THAT(error_of([] { read_calibration("tum-fr4"); }), HasSubstr("tum-fr1, tum-fr2, tum-fr3"));
}

TEST(ImuFile, RepairsAndCounts) {
  const LogCapture log;
  const std::vector<ImuSample> samples = imu_samples_from(
      "0.02,1,2,3,4,5,6\n0.01,7,0,0,0,0,0\n0.02,9,9,9,9,9,9\n0.03,nan,0,0,0,0,0\n0.04,0,0,0,0,0,8\n0.05,0,0");
  ASSERT_EQ(samples.size(), 3);
  EXPECT_EQ(samples[0].time_ns, 10'000'000);
  EXPECT_EQ(samples[1].gyro, Vec3(1, 2, 3));
  EXPECT_EQ(samples[1].accel, Vec3(4, 5, 6));
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("not finite: 2"), HasSubstr("sorted: 1"), HasSubstr("a time: 1")));
  EXPECT_THAT(error_of([] { imu_samples_from("0,0,0,0,0,0,0\n1,0,0,x,0,0,0\n2,0,0,0,0,0,0"); }),
              HasSubstr("imu.csv:2:"));
}

TEST(ImuFile, FollowsTheOrderAndUnitsOfItsHeader) {
  const std::vector<ImuSample> samples = imu_samples_from(
      "acc_z [g];acc_y [g];acc_x [g];time [ms];gx (deg/s);gy (deg/s);gz "
      "(deg/s);temp\n1;0;0;5;180;0;0;20\n0;0;1;10;0;0;0;20");
  EXPECT_EQ(samples.at(1).time_ns, 10'000'000);
  EXPECT_LT((samples[0].accel - Vec3(0, 0, 9.80665)).norm(), 1e-12);
  EXPECT_NEAR(samples[0].gyro.x(), std::numbers::pi, 1e-12);
}

TEST(ImuFile, AClockFromPowerOnIsNotTakenForDates) {
  EXPECT_EQ(imu_samples_from("#timestamp [ns],a,b,c,d,e,f\n1000000000000000,0,0,0,0,0,0\n1000000005000000,0,0,0,0,0,0")
                .at(0)
                .time_ns,
            1'000'000'000'000'000);
}

}  // namespace
}  // namespace cairn
