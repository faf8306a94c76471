#include "io/models/colmap/colmap_model.h"
#include "io/trajectories/pose_rows.h"
#include "io/trajectories/trajectory_file.h"
#include "scene/orientation.h"
#include "tests/cli/small_runs.h"
#include "tests/io/input_samples.h"
#include "tests/support/sparse_models.h"

namespace cairn {
namespace {

using testing::HasSubstr;

class AnchoredRun : public SmallRun {
 protected:
  void simulate_with_truth(const SimulationOptions& options = small_photos()) {
    simulate(options);
    truth = Simulation(options).trajectory();
    if (!options.layout) truth.names = read_trajectory(files.ground_truth).names;
    std::filesystem::remove(files.ground_truth);
  }

  /// One row for each image: its name, then what `values` makes of its pose.
  std::string named_rows(const auto& values, int count = 8) const {
    std::string text;
    for (int i = 0; i < count; ++i) text += truth.names[i] + " " + values(truth.poses[i].world_from_cam) + "\n";
    return text;
  }

  /// Without any alignment.
  double worst_error_m(const Vec3& offset = Vec3::Zero()) const {
    const Trajectory found = read_trajectory(folder / "run");
    double worst = found.poses.size() == truth.poses.size() ? 0 : INFINITY;
    for (std::size_t i = 0; i < found.poses.size(); ++i) {
      worst = std::max(worst, (found.poses[i].world_from_cam * Vec3(0, 0, 1) - offset -
                               truth.poses[i].world_from_cam * Vec3(0, 0, 1))
                                  .norm());
    }
    return worst;
  }

  Trajectory truth;
};

TEST_F(AnchoredRun, GivenPosesStayAndCalibrateTheLens) {
  simulate_with_truth();
  std::filesystem::remove(files.calibration);
  const auto pose = [](const Rigid3& at) {
    return fmt::format("{} {}", fmt::join(at.translation, " "), fmt::join(at.rotation.coeffs(), " "));
  };
  succeed(run_with({"--poses", folder.write("poses.txt", named_rows(pose))}));
  EXPECT_LT(worst_error_m(), 1e-7);
  EXPECT_EQ(run_json("summary.json")["units"], "metres");
  EXPECT_EQ(run_json("summary.json")["verdict"], "good");
  EXPECT_LT(run_json("metrics.json")["reprojection"]["mean_px"], 0.3);
  succeed({"export", folder / "run", "--format", "colmap", "-o", folder / "colmap"});
  const double focal_px = read_colmap_model(folder / "colmap/images.bin").cameras[0].camera.intrinsics.fx;
  EXPECT_NEAR(focal_px / Simulation(small_photos()).cameras()[0].intrinsics.fx, 1, 0.01);

  succeed(run_with({"--poses", folder.write("poses.txt", named_rows(pose, 7))}));
  EXPECT_LT(worst_error_m(), 0.03) << "the last image is located";
  const auto inverted = [&](const Rigid3& at) { return pose(at.inverse()); };
  const ProgramResult wrong = run_cairn(run_with({"--poses", folder.write("poses.txt", named_rows(inverted))}));
  EXPECT_THAT(run_json("summary.json")["verdict"], testing::AnyOf("failed", "poor")) << wrong.out;
}

TEST_F(AnchoredRun, ASequenceTakesPosesByTime) {
  SimulationOptions options = small_photos();
  options.motion.kind = SimulatedMotion::kTour;
  options.layout = SimulatedLayout::kEuroc;
  options.frames = 31;
  options.imu.emplace();
  simulate_with_truth(options);
  Trajectory given;
  for (int i = 0; i < 31; i += 2) given.poses.push_back(truth.poses[i]);
  write_tum(folder / "poses.txt", given);
  succeed(run_with({"--poses", folder / "poses.txt"}));
  EXPECT_LT(worst_error_m(), 0.01);
  EXPECT_GT(run_json("metrics.json")["reprojection"]["points"], 100);
  EXPECT_THAT(refusal(run_with({"--markers", "0.1"})), HasSubstr("An IMU gives"));
  for (StampedPose& pose : given.poses) pose.time_ns += 100 * kNsPerSecond;
  write_tum(folder / "poses.txt", given);
  EXPECT_THAT(refusal(run_with({"--poses", folder / "poses.txt"})), HasSubstr("has a row for 0"));
}

TEST_F(AnchoredRun, PositionsOnAMapGridGiveScaleAndPlace) {
  simulate_with_truth();
  const Vec3 grid(386000, 6174000, 30);
  const auto position = [&](const Rigid3& at) {
    return fmt::format("{}", fmt::join(Vec3(at.translation + grid), " "));
  };
  EXPECT_THAT(succeed(run_with({"--positions", folder.write("at.txt", named_rows(position))})),
              HasSubstr("m RMS from 8 positions"));
  EXPECT_LT(worst_error_m(grid), 0.03);
  EXPECT_EQ(run_json("summary.json")["units"], "metres");
  EXPECT_LT(run_json("summary.json")["placement"]["rmse_m"], 0.01);
  EXPECT_THAT(read_file(folder / "run/points.ply"), HasSubstr("property double x"));
  EXPECT_THAT(succeed({"export", folder / "run", "--format", "splat", "-o", folder / "splat"}),
              HasSubstr("subtracted"));
  const SparseModel splat = read_colmap_model(folder / "splat/sparse/0/images.bin");
  EXPECT_LT(splat.points[0].position.norm(), 30);
  EXPECT_LT(median(sparse_errors_px(splat)), 0.3);
}

TEST_F(AnchoredRun, DegreesGiveEastNorthAndUp) {
  simulate_with_truth();
  constexpr double kGrowth = 100;
  const auto degrees = [&](const Rigid3& at) {
    const Vec3 metres = kGrowth * at.translation;
    return fmt::format("{} {} {}", 60 + metres.y() / 111412, 10 + metres.x() / 55800, metres.z());
  };
  EXPECT_THAT(refusal(run_with({"--positions", folder.write("at.txt", named_rows(degrees))})), HasSubstr("degrees"));
  succeed(run_with({"--positions", folder.write("at.txt", "name lat lon alt\n" + named_rows(degrees))}));
  EXPECT_NEAR(run_json("summary.json")["placement"]["east_north_up_origin"]["latitude_deg"], 60, 0.01);
  const auto way = [](const Trajectory& path) {
    return Vec3(path.poses[7].world_from_cam.translation - path.poses[0].world_from_cam.translation);
  };
  EXPECT_LT((way(read_trajectory(folder / "run")) / kGrowth - way(truth)).norm(), 0.02);
}

TEST_F(AnchoredRun, OneDistanceGivesTheScale) {
  simulate_with_truth();
  const auto apart = [](const Trajectory& path, int a, int b) {
    return (path.poses[a].world_from_cam.translation - path.poses[b].world_from_cam.translation).norm();
  };
  succeed(run_with({"--distance", fmt::format("{},{},{}", truth.names[6], truth.names[1], apart(truth, 1, 6))}));
  EXPECT_NEAR(apart(read_trajectory(folder / "run"), 0, 4), apart(truth, 0, 4), 0.01);
  EXPECT_EQ(run_json("summary.json")["units"], "metres");
  for (const std::string& bad :
       {std::string("2"), truth.names[0] + ",x.jpg,2", truth.names[0] + "," + truth.names[0] + ",2",
        truth.names[0] + "," + truth.names[1] + ",-2"}) {
    EXPECT_THAT(refusal(run_with({"--distance", bad})), HasSubstr("Write it as"));
  }
}

TEST_F(AnchoredRun, PhotosStoredInAllEightOrientationsShareOneCamera) {
  const Simulation simulation(small_photos());
  files.input = folder / "photos";
  for (int i = 0; i < 8; ++i) {
    const int undoing = std::array{1, 2, 3, 4, 5, 8, 7, 6}[i];
    write_jpeg_with_exif(files.input / fmt::format("{}.jpg", i), as_displayed(simulation.grey(i), undoing),
                         sample_exif(i + 1, 28));
  }
  succeed(run_with({}));
  const Json summary = run_json("summary.json");
  EXPECT_EQ(summary["frames_posed"], 8);
  EXPECT_EQ(run_json("cameras.json")["cameras"].size(), 1);
  EXPECT_EQ(summary["units"], "arbitrary") << "all have the same GPS fix";
  EXPECT_THAT(summary["warnings"].dump(), HasSubstr("GPS is not used"));
  succeed({"export", folder / "run", "--format", "colmap", "--images", "-o", folder / "colmap"});
  for (int i = 0; i < 8; ++i) {
    const GreyImage written = read_image(folder / fmt::format("colmap/images/{}.jpg", i)).grey;
    const GreyImage upright = simulation.grey(i);
    std::vector<int> differences(upright.pixels.size());
    std::ranges::transform(written.pixels, upright.pixels, differences.begin(),
                           [](int a, int b) { return std::abs(a - b); });
    EXPECT_LE(median(differences), 3) << i;
  }
}

}  // namespace
}  // namespace cairn
