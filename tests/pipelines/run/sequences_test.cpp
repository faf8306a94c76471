#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/pipelines/simulated_run.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

/// Every frame is posed, to within a share of the path.
void expect_whole_and_within(const SimulationOptions& options, double share_of_path, const char* units = "arbitrary") {
  SimulatedRun sequence(options);
  const Json summary = sequence.run().summary();
  EXPECT_EQ(summary["frames_posed"], sequence.scene.frame_count());
  EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
  EXPECT_EQ(summary["units"], units);
  EXPECT_EQ(sequence.json("stages/features/stage.json")["front_ends"][0], "tracked corners");
  EXPECT_LT(sequence.ate_m(), share_of_path * sequence.path_m());
}

TEST(Sequences, FastMotionDoesNotMakeEveryFrameAKeyframe) {
  SimulationOptions options = small_recording(40, 7);
  options.scene = SimulatedScene::kStreet;
  SimulatedRun drive(options);
  EXPECT_EQ(drive.run().summary()["frames_posed"], 40);
  EXPECT_LT(drive.json("stages/features/stage.json")["keyframes"], 25);
  EXPECT_LT(drive.ate_m(), 0.001 * drive.path_m());
}

TEST(Sequences, FramesThatOftenLieFarApartAreDescribed) {
  SimulatedRun walk(small_recording(44));
  std::vector<std::filesystem::path> images;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(walk.files.input)) {
    if (entry.path().extension() == ".png") images.push_back(entry.path());
  }
  std::ranges::sort(images);
  ASSERT_EQ(images.size(), 44U);
  for (int frame = 27; frame < 44; frame += 2)
    std::filesystem::copy_file(images[frame - 27], images[frame], std::filesystem::copy_options::overwrite_existing);
  walk.options.until = "features";
  EXPECT_EQ(walk.run().json("stages/features/stage.json")["front_ends"][0], "sift");
}

TEST(Sequences, AFisheyePastHalfASphere) {
  SimulationOptions options = small_recording(70);
  options.rig.lens = SimulatedLens::kFisheye;
  expect_whole_and_within(options, 0.0005);
}

TEST(Sequences, UnrectifiedStereoAndNoisyDepthGiveMetres) {
  SimulationOptions options = small_recording(50);
  options.rig.lens = SimulatedLens::kDistorted;
  options.trouble.depth_noise_m = 0.002;
  for (const SimulatedRig rig : {SimulatedRig::kUnrectifiedStereo, SimulatedRig::kRgbd}) {
    options.rig.kind = rig;
    expect_whole_and_within(options, 0.001, "metres");
  }
}

TEST(Sequences, AStandingStartAStopAndAPan) {
  SimulationOptions options = small_recording(130);
  options.motion.standing_start_s = 1.5;
  options.motion.stops = {{4, 1}};
  options.motion.pans = {{8, 2}};
  expect_whole_and_within(options, 0.001);
}

TEST(Sequences, BlurExposureJumpsAndDroppedFrames) {
  SimulationOptions options = small_recording(110, 20);
  options.trouble = {.exposure_s = 0.03, .exposure_jumps = 1, .dropped_share = 0.2, .blackouts = {}};
  expect_whole_and_within(options, 0.002);
}

TEST(Sequences, DrivingAmongMovingCars) {
  SimulationOptions options = small_recording(90);
  options.scene = SimulatedScene::kStreet;
  options.layout = SimulatedLayout::kKitti;
  options.trouble.cars = 10;
  expect_whole_and_within(options, 0.001);
}

TEST(Sequences, AFolderOfFramesIsTrackedAndCalibratesItself) {
  SimulationOptions options = small_recording(80);
  options.layout = SimulatedLayout::kFrames;
  SimulatedRun frames(options);
  std::filesystem::remove(std::exchange(frames.options.input.calibration, ""));
  std::filesystem::remove(frames.files.input / "times.txt");
  EXPECT_EQ(frames.run().summary()["frames_posed"], 80);
  EXPECT_EQ(frames.json("stages/features/stage.json")["front_ends"][0], "tracked corners");
  const double focal_px = frames.scene.cameras()[0].intrinsics.fx;
  EXPECT_NEAR(frames.json("cameras.json")["cameras"][0]["fx"], focal_px, 0.01 * focal_px);
}

TEST(Sequences, DarkFramesAreInterpolatedIfFewAndLeftOutIfMany) {
  SimulationOptions options = small_recording(90);
  options.trouble.blackouts = {{1.95, 0.2}, {4.95, 1}};
  SimulatedRun sequence(options);
  const Json summary = sequence.run().summary();
  EXPECT_EQ(summary["interpolated"].size(), 2U);
  EXPECT_EQ(summary["left_out"].size(), 10U);
  EXPECT_EQ(summary["frames_posed"], 80);
  EXPECT_LT(sequence.ate_m(), 0.003);
}

TEST(Sequences, ACameraThatNeverMovesSaysSoAndKeepsItsPosesWithStereo) {
  SimulationOptions options = small_recording(20);
  options.motion.kind = SimulatedMotion::kStill;
  options.rig.kind = SimulatedRig::kStereo;
  SimulatedRun still(options);
  EXPECT_EQ(still.run().summary()["frames_posed"], 20);
  EXPECT_THAT(still.summary()["warnings"].dump(), testing::HasSubstr("never moves"));
  EXPECT_LT(still.ate_m(), 0.001);
  still.options.input.sensors = "mono";
  EXPECT_THAT(error_of<ReconstructionError>([&] { still.run(); }), testing::HasSubstr("never moves"));
}

}  // namespace
}  // namespace cairn
