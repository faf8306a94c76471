#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include "io/images/image_file.h"
#include "io/trajectories/trajectory_file.h"
#include "targets/dictionaries.h"
#include "tests/pipelines/simulated_run.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

using testing::HasSubstr;

Vec3 grid_offset() { return {456'000, 5'421'000, 130}; }

/// Rows for the surface behind a pixel of the middle photo. `slip_m` is the surveyor's error.
std::string control_rows(const Simulation& scene, const Vec2& pixel, const std::string& name, double slip_m = 0,
                         double first_mark_slip_px = 0) {
  const Vec3 point = scene.hit(scene.frame_count() / 2, 0, pixel)->point;
  std::string rows;
  for (int frame = 0; frame < scene.frame_count(); ++frame) {
    if (const std::optional<Vec2> seen = scene.observe(frame, 0, point)) {
      const Vec3 surveyed = point + grid_offset() + Vec3(slip_m, 0, 0);
      rows += fmt::format("{:.4f} {:.2f} {:.2f} {:04}.jpg {}\n", fmt::join(surveyed, " "),
                          seen->x() + (rows.empty() ? first_mark_slip_px : 0), seen->y(), frame, name);
    }
  }
  return rows;
}

std::string good_control(const Simulation& scene) {
  std::string text = "WGS84 UTM 32N\n";
  for (const Vec2& pixel : {Vec2(60, 60), Vec2(340, 70), Vec2(330, 240), Vec2(70, 230), Vec2(200, 100)})
    text += control_rows(scene, pixel, fmt::format("p{}", pixel.x()));
  return text;
}

double worst_position_error_m(const SimulatedRun& run) {
  const Trajectory found = read_trajectory(run.options.output / "trajectory.txt");
  double worst = 0;
  for (int frame = 0; frame < run.scene.frame_count(); ++frame)
    worst = std::max(worst, (found.poses.at(frame).world_from_cam.translation - grid_offset() -
                             run.scene.world_from_cam(frame).translation)
                                .norm());
  return worst;
}

TEST(Control, PlacesTheModelAndNamesWrongMarksAndPoints) {
  SimulatedRun photos(small_photo_set(10));
  photos.options.anchors.control = photos.folder.write(
      "gcp_list.txt", good_control(photos.scene) + control_rows(photos.scene, {150, 200}, "clicked", 0, 25) +
                          control_rows(photos.scene, {260, 180}, "mistyped", 1) +
                          control_rows(photos.scene, {120, 130}, "CHK-1"));
  const Json summary = photos.run().summary();
  EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
  EXPECT_EQ(summary["placement"]["place_from"], "control");
  EXPECT_LT(worst_position_error_m(photos), 0.01);
  const Json points = summary["placement"]["control_points"];
  EXPECT_EQ(points[5]["wrong_marks"].size(), 1U);
  EXPECT_EQ(points[6]["role"], "rejected");
  EXPECT_NEAR(points[6]["residual_m"][0].get<double>(), -1, 0.01);
  EXPECT_EQ(points[7]["role"], "check");
  EXPECT_NEAR(points[7]["residual_m"][2].get<double>(), 0, 0.01);
}

TEST(Control, AMissedCheckPointIsADoubtAndMovesNothing) {
  SimulatedRun photos(small_photo_set(10));
  photos.options.anchors.control = photos.folder.write(
      "gcp_list.txt", good_control(photos.scene) + control_rows(photos.scene, {120, 130}, "CHK-1", 0.5));
  const Json summary = photos.run().summary();
  EXPECT_EQ(summary["verdict"], "poor");
  EXPECT_THAT(summary["reasons"].dump(), HasSubstr("CHK-1"));
  EXPECT_LT(worst_position_error_m(photos), 0.01);
  photos.options.anchors.control =
      photos.folder.write("few.txt", "LOCAL\n" + control_rows(photos.scene, {120, 130}, "a"));
  EXPECT_THAT(error_of([&] { photos.run(); }), HasSubstr("3 are needed"));
}

/// Northing first, as surveyors write it.
std::string true_positions(const Simulation& scene, double noise_m) {
  Random random(3);
  std::string text = "time,northing,easting,height,accuracy\n";
  for (const StampedPose& pose : scene.trajectory().poses) {
    const Vec3 at = pose.world_from_cam.translation + grid_offset() + random_vector(random, noise_m);
    text += fmt::format("{:.6f},{:.4f},{:.4f},{:.4f},{}\n", to_seconds(pose.time_ns), at.y(), at.x(), at.z(), noise_m);
  }
  return text;
}

TEST(Positions, StraightenAModelThatAWrongLensHasBent) {
  SimulationOptions options = small_recording(120);
  options.rig.cameras = {{{CameraModel::kRadial, 400, 300, 280, 280, 199.5, 149.5, {-0.015}}, {}}};
  SimulatedRun run(options);
  run.options.input.calibration = run.folder.write("K.txt", "280 0 199.5\n0 280 149.5\n0 0 1\n");
  run.options.assignments = {"correct_calibration=never"};
  const double bent_m = run.run().ate_m();
  run.options.anchors.positions = run.folder.write("positions.csv", true_positions(run.scene, 0.005));
  EXPECT_LT(run.run().ate_m(), bent_m / 2);
  EXPECT_LT(worst_position_error_m(run), 0.02);
}

TEST(Positions, PlaceAnInertialModelWithoutTiltingIt) {
  SimulationOptions options = small_recording(80);
  options.imu.emplace();
  SimulatedRun run(options);
  run.options.anchors.positions = run.folder.write("positions.csv", true_positions(run.scene, 0.02));
  EXPECT_EQ(run.run().summary()["placement"]["scale_from"], "sensors");
  EXPECT_LT(worst_position_error_m(run), 0.03);
  EXPECT_LT((read_trajectory(run.options.output / "imu_states.csv").poses[0].world_from_cam.translation - grid_offset())
                .norm(),
            20);
}

/// Paints a marker into every photo, on a card that hangs in front of the middle one.
void hang_marker(const SimulatedRun& photos, MarkerDictionary dictionary, double side_m) {
  constexpr int kMarkerPx = 240;
  constexpr int kSamples = 3;
  cv::Mat marker;
#if CAIRN_HAS_OLD_ARUCO
  cv::aruco::drawMarker(cv::aruco::getPredefinedDictionary(dictionary), 7, kMarkerPx, marker);
#else
  cv::aruco::generateImageMarker(cv::aruco::getPredefinedDictionary(dictionary), 7, kMarkerPx, marker);
#endif
  const Simulation& scene = photos.scene;
  const Camera& lens = scene.cameras()[0].intrinsics;
  const Rigid3 world_from_card = scene.world_from_cam(scene.frame_count() / 2) * Rigid3{Quat::Identity(), {0, 0, 2}};
  for (int frame = 0; frame < scene.frame_count(); ++frame) {
    const Rigid3 card_from_cam = world_from_card.inverse() * scene.world_from_cam(frame);
    GreyImage image = scene.grey(frame);
    for (int pixel = 0; pixel < image.width * image.height; ++pixel) {
      int sum = 0;
      for (int sample = 0; sample < kSamples * kSamples; ++sample) {
        const Eigen::Vector2i fine(pixel % image.width * kSamples + sample % kSamples - 1,
                                   pixel / image.width * kSamples + sample / kSamples - 1);
        const Vec3 ray = card_from_cam.rotation * lens.bearing(fine.cast<double>() / kSamples);
        const Vec2 at = (card_from_cam.translation - card_from_cam.translation.z() / ray.z() * ray).head<2>() / side_m;
        const double out = at.cwiseAbs().maxCoeff();
        sum += out > 0.7    ? image.pixels[pixel]
               : out >= 0.5 ? 255
                            : marker.at<std::uint8_t>(static_cast<int>((at.y() + 0.5) * kMarkerPx),
                                                      static_cast<int>((at.x() + 0.5) * kMarkerPx));
      }
      image.pixels[pixel] = sum / (kSamples * kSamples);
    }
    write_image(photos.files.input / fmt::format("{:04}.jpg", frame), image);
  }
}

TEST(Markers, GiveTheScale) {
  for (const auto& [dictionary, family] :
       {std::pair{cv::aruco::DICT_4X4_50, "aruco-4x4"}, {cv::aruco::DICT_APRILTAG_36h11, "apriltag-36h11"}}) {
    SimulatedRun photos(small_photo_set(10));
    photos.options.anchors.markers = "0.5";
    if (dictionary == cv::aruco::DICT_4X4_50) {
      EXPECT_THAT(photos.run().summary()["warnings"].dump(), HasSubstr("--markers is not used"));
    }
    hang_marker(photos, dictionary, 0.5);
    const Json summary = photos.run().summary();
    ASSERT_EQ(summary["units"], "metres") << summary["warnings"];
    EXPECT_EQ(summary["placement"]["markers"]["family"], family);
    const Trajectory found = read_trajectory(photos.options.output / "trajectory.txt");
    const double length =
        (found.poses.back().world_from_cam.translation - found.poses[0].world_from_cam.translation).norm();
    EXPECT_NEAR(
        length / (photos.scene.world_from_cam(9).translation - photos.scene.world_from_cam(0).translation).norm(), 1,
        0.01);
  }
}

}  // namespace
}  // namespace cairn
