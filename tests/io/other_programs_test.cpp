#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/log.h"
#include "io/calibration/calibration_file.h"
#include "io/datasets/imu_file.h"
#include "io/models/colmap/colmap_model.h"
#include "io/models/g2o.h"
#include "io/models/nerf_transforms.h"
#include "io/text/json_file.h"
#include "io/trajectories/trajectory_file.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

TEST(OtherPrograms, EachCalibrationGivesTheSameLens) {
  int count = 0;
  for (const auto& file : std::filesystem::directory_iterator(sample_file("calibrations"))) {
    const Camera lens = read_calibration_file(file).cameras.at(0).intrinsics;
    EXPECT_LT(
        (Eigen::Vector4d(lens.fx, lens.fy, lens.cx, lens.cy) - Eigen::Vector4d(458.7, 457.3, 367.2, 248.4)).norm(), 0.1)
        << file;
    const bool is_bare = file.path().stem() == "open3d" || file.path().stem() == "four-by-four";
    EXPECT_NEAR(lens.distortion[0], is_bare ? 0 : -0.283, 0.001) << file;
    ++count;
  }
  EXPECT_EQ(count, 8);
}

TEST(OtherPrograms, AStereoCalibrationMayBeTwoFilesOrTwoDocuments) {
  for (const std::string name : {"both.yml", "intrinsics.yml", "extrinsics.yml", ""})
    EXPECT_EQ(read_calibration_file(sample_file("stereo-two-files/" + name)).cameras.at(1).cam_from_rig.translation,
              Vec3(-0.537, 0, 0))
        << name;
  const ScratchFolder folder;
  for (const int side : {0, 1}) {
    folder.write(
        side == 0 ? "left.yaml" : "right.yaml",
        fmt::format("camera_matrix: [9,0,5,0,9,5,0,0,1]\ndistortion_coefficients: [0]\n"
                    "rectification_matrix: [0,-1,0,1,0,0,0,0,1]\nprojection_matrix: [10,0,5,{},0,10,5,0,0,0,1,0]\n",
                    -2 * side));
  }
  EXPECT_LT((read_calibration_file(folder.path()).cameras.at(1).cam_from_rig.centre() - Vec3(0, -0.2, 0)).norm(),
            1e-12);
  const auto broken = folder.write(
      "a.xml", "<opencv_storage>\n<K><data>9 0 5 0 9 5 0 0 1</data></K>\n\n<D><data>x</data></D></opencv_storage>");
  EXPECT_THAT(error_of([&] { read_calibration_file(broken); }), HasSubstr("a.xml:4: D.data[0] is \"x\""));
}

TEST(OtherPrograms, AZedsSectionGoesByTheImageSize) {
  const std::string large =
      "[LEFT_CAM_HD]\nfx=700\nfy=700\ncx=640\ncy=360\n[RIGHT_CAM_HD]\nfx=701\nfy=700\ncx=640\ncy=360\n";
  const ScratchFolder folder;
  const auto file =
      folder.write("SN1.conf", large + read_file(sample_file("calibrations/zed.conf")) + "\nCV_HD=0.01\n");
  for (const auto& [width, focal_px, turn_rad] : {std::tuple{1280, 701.0, 0.01}, {672, 457.6, 0.0}}) {
    Calibration calibration = read_calibration_file(file);
    calibration.choose_size(width, width * 9 / 16);
    const RigCamera& right = calibration.cameras.at(1);
    EXPECT_EQ(right.intrinsics.fx, focal_px);
    EXPECT_LT((right.cam_from_rig.translation - Vec3(-0.11, 0, 0)).norm() +
                  (so3_log(right.cam_from_rig.rotation) - Vec3(0, turn_rad, 0)).norm(),
              1e-12);
  }
}

TEST(OtherPrograms, VinsFusionNamesItsCamerasAndPlacesThemOnTheImu) {
  const ScratchFolder folder;
  folder.write(
      "cam.yaml",
      "model_type: KANNALA_BRANDT\nprojection_parameters: {k2: 0.1, k5: 0.4, mu: 190, mv: 191, u0: 254, v0: 256}\n");
  const Calibration calibration = read_calibration_file(
      folder.write("config.yaml",
                   "imu: 1\nnum_of_cam: 2\ncam0_calib: \"cam.yaml\"\ncam1_calib: \"cam.yaml\"\ntd: 0.02\n"
                   "body_T_cam0: [1,0,0,1, 0,1,0,0, 0,0,1,0]\nbody_T_cam1: [1,0,0,1.5, 0,1,0,0, 0,0,1,0]\n"));
  EXPECT_EQ(calibration.cameras.at(1).intrinsics,
            (Camera{CameraModel::kKannalaBrandt, 0, 0, 190, 191, 254, 256, {0.1, 0, 0, 0.4}}));
  EXPECT_EQ(calibration.cameras[1].cam_from_rig.translation, Vec3(-0.5, 0, 0));
  EXPECT_EQ(calibration.imu.rig_from_imu.value_or(Rigid3{}).translation, Vec3(-1, 0, 0));
  EXPECT_EQ(calibration.imu.time_offset_s, 0.02);
}

/// Each is the truth, moved 10 mm to either side in turn.
TEST(OtherPrograms, EachTrajectoryLiesBesideTheTruth) {
  std::map<std::int64_t, Rigid3> truth;
  for (const auto& [time_ns, pose] : read_trajectory(sample_file("truth.txt")).poses) truth[time_ns / 1000] = pose;
  for (const auto& path : std::filesystem::directory_iterator(sample_file("trajectories"))) {
    const TrajectoryFile file =
        read_trajectory_file(path, {.time_unit = {}, .times_file = {}, .origin = GpsFix{48, 11, 500}});
    EXPECT_EQ(file.lost_poses > 0, path.path().stem() == "lost-rows");
    EXPECT_GE(file.trajectory.poses.size(), 15) << path;
    EXPECT_EQ(file.trajectory.has_rotations, file.format != "gps") << path;
    for (const auto& [time_ns, pose] : file.trajectory.poses) {
      const Rigid3& own = truth.at((time_ns + 500) / 1000);
      EXPECT_NEAR((pose.translation - own.translation).norm(), 0.01, 0.003) << path;
      EXPECT_LT(file.trajectory.has_rotations ? pose.rotation.angularDistance(own.rotation) : 0, 1e-4) << path;
    }
  }
}

TEST(OtherPrograms, ADamagedFirstTimeDoesNotTurnFixesIntoNames) {
  const ScratchFolder folder;
  const auto file = folder.write("gps.csv", "time,lat,lon\nn/a,48,11\n2,48,11.1\n3,48,11.2\n");
  EXPECT_THAT(error_of([&] { read_trajectory(file); }), HasSubstr("gps.csv:2"));
}

TEST(OtherPrograms, AHeadingIsNoHeightAndMayBeInDegrees) {
  const ScratchFolder folder;
  const Rigid3 planar = read_trajectory(sample_file("planar-poses.csv")).poses.at(1).world_from_cam;
  EXPECT_EQ(planar.translation, Vec3(0.882406, 0.113315, 0));
  EXPECT_NEAR(so3_log(planar.rotation).z(), 0.081147, 1e-9);
  const auto first_yaw = [&](const std::string& text) {
    return so3_log(read_trajectory(folder.write("t.csv", text)).poses[0].world_from_cam.rotation).z();
  };
  EXPECT_NEAR(first_yaw("t,x,y,theta\n1,0,0,3\n2,0,0,45\n"), to_radians(3), 1e-9);
  EXPECT_NEAR(first_yaw("t,x,y,yaw_deg\n1,0,0,3\n2,0,0,4\n"), to_radians(3), 1e-9);
  EXPECT_NEAR(first_yaw("t,x,y,theta\n1,0,0,3\n2,0,0,6\n3,0,0,6.5\n"), 3, 1e-9);
}

TEST(OtherPrograms, EchoedMessagesAreRead) {
  const std::string message =
      "header:\n  stamp:\n    sec: 17\n    nanosec: {}\n  frame_id: map\npose:\n  position:\n    x: 1.0\n    y: 2.0\n  "
      "  z: 3.0\n"
      "  orientation:\n    x: 0.0\n    y: 0.0\n    z: 0.6\n    w: 0.8\n---\n";
  const ScratchFolder folder;
  const Trajectory echoed = read_trajectory(folder.write(
      "echo.txt", fmt::format(fmt::runtime(message), 5) + fmt::format(fmt::runtime(message), 70) + "header:\n"));
  EXPECT_EQ(echoed.poses.at(1).time_ns, 17'000'000'070);
  EXPECT_EQ(echoed.poses[1].world_from_cam.translation, Vec3(1, 2, 3));
  EXPECT_EQ(read_imu_samples(sample_file("imu-from-rostopic.csv")).at(1).time_ns, 1'403'636'584'710'000'000);
}

TEST(OtherPrograms, AFileOfTheWrongKindIsCalledThat) {
  for (const auto& [name, kind] : {std::pair{"graphs/toro.graph", "a pose graph"},
                                   {"imu-from-rostopic.csv", "an IMU record"},
                                   {"calibrations/vins.yaml", "a calibration"},
                                   {"calibrations/open3d.json", "JSON"}}) {
    EXPECT_THAT(error_of([path = sample_file(name)] { read_trajectory(path); }),
                HasSubstr(std::string("is not a trajectory, but ") + kind));
  }
}

TEST(OtherPrograms, ToroGraphsAndBareEdgesGetTheirInformation) {
  const ScratchFolder folder;
  const Mat7 planar =
      read_g2o(folder.write("a.graph", "EDGE2 0 1 1 0 0 10 1 20 30 2 3\n")).graph.edges.at(0).information;
  EXPECT_EQ(Vec3(planar(1, 1), planar(5, 5), planar(1, 5)), Vec3(20, 30, 3));
  const LogCapture log;
  const PoseEdge bare = read_g2o(folder.write("b.graph", "EDGE3 0 1 1 2 3 0 0 0.5\n")).graph.edges.at(0);
  EXPECT_NEAR(so3_log(bare.i_from_j.rotation).z(), 0.5, 1e-12);
  EXPECT_TRUE((bare.information.topLeftCorner<6, 6>().isIdentity()));
  EXPECT_THAT(log.warnings(), testing::ElementsAre(HasSubstr("no information matrix")));
}

TEST(OtherPrograms, ColmapNamesKeepTheirMarks) {
  EXPECT_EQ(read_colmap_model(sample_file("colmap-names/hash/images.txt")).images.at(0).name, "scan # 1.jpg");
  EXPECT_EQ(read_colmap_model(sample_file("colmap-names/semi/images.txt")).images.at(0).name, "a;b1.jpg");
}

TEST(OtherPrograms, InstantNgpsVolumeHoldsAModelFarFromTheOrigin) {
  SparseModel model = read_colmap_model(sample_file("colmap-names/semi/images.txt"));
  for (auto& point : model.points) point.position = 300 * point.position + Vec3(5000, 0, 0);
  const ScratchFolder folder;
  write_nerf_scene(folder.path(), model);
  const Json scene = read_json(folder / "transforms.json");
  const int side = scene["aabb_scale"];
  EXPECT_TRUE(side <= 128 && std::has_single_bit(static_cast<unsigned>(side)));
  int in_unit_cube = 0;
  for (const auto& point : model.points) {
    const Vec3 mapped =
        scene["scale"].get<double>() * point.position + Vec3(scene["offset"].get<std::vector<double>>().data());
    const double reach = (mapped - Vec3::Constant(0.5)).lpNorm<Eigen::Infinity>();
    EXPECT_LT(reach, side / 2.0);
    in_unit_cube += reach < 0.5 ? 1 : 0;
  }
  EXPECT_GT(2 * in_unit_cube, model.points.size());
}

}  // namespace
}  // namespace cairn
