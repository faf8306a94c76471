#include "simulate/layouts.h"

#include <gmock/gmock.h>

#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/datasets/ground_truth.h"
#include "io/datasets/recording_reader.h"
#include "io/images/frame_reader.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

SimulationOptions small_recording(SimulatedLayout layout, SimulatedRig rig = SimulatedRig::kMono,
                                  SimulatedLens lens = SimulatedLens::kPinhole, bool with_imu = false) {
  SimulationOptions options;
  options.scene = SimulatedScene::kPlane;
  options.layout = layout;
  options.frames = 6;
  options.rig = {rig, lens, 240, 180, std::nullopt, {}};
  if (with_imu) options.imu = SimulatedImuOptions{.time_offset_s = 0.03};
  return options;
}

double pose_gap(const Rigid3& a, const Rigid3& b) {
  return (a.translation - b.translation).norm() + a.rotation.angularDistance(b.rotation);
}

void expect_same_rig(const Recording& recording, const Simulation& simulation) {
  ASSERT_EQ(recording.cameras.size(), simulation.cameras().size());
  for (int c = 0; c < count_of(recording.cameras); ++c) {
    const RigCamera& truth = simulation.cameras()[c];
    EXPECT_LT((recording.cameras[c].intrinsics.bearing({5, 9}) - truth.intrinsics.bearing({5, 9})).norm(), 1e-9);
    EXPECT_LT(pose_gap(recording.cameras[c].cam_from_rig, truth.cam_from_rig), 1e-8);
  }
  ASSERT_EQ(recording.imu.has_value(), simulation.options().imu.has_value());
  if (!recording.imu) return;
  const Imu& truth = simulation.imu();
  EXPECT_LT(pose_gap(recording.imu->calibration.rig_from_imu, truth.calibration.rig_from_imu), 1e-8);
  EXPECT_DOUBLE_EQ(recording.imu->calibration.noise.gyro_walk, truth.calibration.noise.gyro_walk);
  ASSERT_EQ(recording.imu->samples.size(), truth.samples.size());
  EXPECT_EQ(recording.imu->samples[7].time_ns, truth.samples[7].time_ns);
  EXPECT_LT((recording.imu->samples[7].accel - truth.samples[7].accel).norm(), 1e-9);
}

void expect_same_frames(const Recording& recording, const Trajectory& truth, const Simulation& simulation) {
  ASSERT_EQ(recording.frames.size(), simulation.frame_count());
  const Rigid3 world = recording.layout == "kitti" ? simulation.world_from_cam(0) : Rigid3{};
  for (int frame = 0; frame < simulation.frame_count(); ++frame) {
    EXPECT_EQ(recording.frames[frame].time_ns, simulation.trajectory().poses[frame].time_ns);
    const auto pose = std::ranges::find(truth.poses, recording.frames[frame].time_ns, &StampedPose::time_ns);
    ASSERT_NE(pose, truth.poses.end());
    EXPECT_LT(pose_gap(world * pose->world_from_cam, simulation.world_from_cam(frame)), 1e-7);
  }
  const FramePixels pixels = FrameReader(recording).read(2, {.depth = true});
  ASSERT_EQ(pixels.grey.size(), recording.cameras.size()) << pixels.error;
  const GreyImage rendered = simulation.grey(2, count_of(pixels.grey) - 1);
  for (int x = 0; x < rendered.width; ++x) EXPECT_NEAR(pixels.grey.back().at(x, 50), rendered.at(x, 50), 6);
  if (recording.layout == "tum-rgbd") {
    EXPECT_NEAR(pixels.depth_m.at(40, 50), simulation.depth(2).at(40, 50), 1.1e-4);
  }
}

TEST(SimulatedLayouts, ReadBackAsTheyWereSimulated) {
  using enum SimulatedLayout;
  using enum SimulatedRig;
  using enum SimulatedLens;
  for (SimulationOptions options :
       {small_recording(kPhotos), small_recording(kPhotos, kMono, kDistorted),
        small_recording(kFrames, kMono, kFisheye, true),
        small_recording(kStereoFolders, kUnrectifiedStereo, kDistorted), small_recording(kEuroc),
        small_recording(kEuroc, kUnrectifiedStereo, kFisheye, true), small_recording(kEuroc, kStereo, kDistorted, true),
        small_recording(kKitti), small_recording(kKitti, kStereo, kPinhole, true),
        small_recording(kTumRgbd, kRgbd, kDistorted)}) {
    options.trouble.dropped_share = 0.2;
    if (options.layout != kPhotos) options.frame_rate_hz = 30;
    const ScratchFolder folder;
    const Simulation simulation(options);
    const SimulationFiles files = write_simulation(simulation, folder.path());
    SCOPED_TRACE(describe(files));
    InputOptions input;
    if (files.calibration.filename() == "K.txt") input.calibration = files.calibration;
    input.imu_file = files.imu;
    const LogCapture log;
    const Recording recording = open_recording(files.input, input);
    expect_same_rig(recording, simulation);
    expect_same_frames(recording, find_ground_truth(files.input, input).value_or(Trajectory{}), simulation);
    EXPECT_THAT(log.warnings(), testing::IsEmpty());
  }
}

TEST(SimulatedLayouts, TakeCamerasFromACalibrationFile) {
  const ScratchFolder folder;
  SimulationOptions options = small_recording(SimulatedLayout::kFrames);
  use_calibration(folder.write("K.txt", "200 0 118\n0 201 92\n0 0 1\n"), options);
  const Recording recording = open_recording(write_simulation(options, folder / "out").input, {});
  EXPECT_EQ(recording.cameras.at(0).intrinsics, (Camera{CameraModel::kPinhole, 240, 180, 200, 201, 118, 92}));
}

TEST(SimulatedLayouts, ReplaceOnlyTheirOwnFiles) {
  const ScratchFolder folder;
  SimulationOptions options = small_recording(SimulatedLayout::kPhotos);
  const auto write = [&] { return error_of([&] { write_simulation(options, folder.path()); }); };
  folder.write("notes.txt", "mine");
  folder.write("images/holiday.jpg", "mine");
  EXPECT_THAT(write(), HasSubstr("holiday.jpg: is in the way"));
  EXPECT_FALSE(fs::exists(folder / "K.txt"));
  fs::remove(folder / "images/holiday.jpg");
  EXPECT_EQ(write(), "no error");

  folder.write("K.txt", "edited");
  EXPECT_THAT(write(), HasSubstr("K.txt: is in the way"));
  EXPECT_TRUE(fs::exists(folder / "images/0005.jpg"));
  options.layout = SimulatedLayout::kEuroc;
  options.surface_spacing_m = 0.1;
  EXPECT_EQ(write(), "no error");
  EXPECT_FALSE(fs::exists(folder / "images"));
  EXPECT_GT(fs::file_size(folder / "surface.ply"), 10'000);
  EXPECT_EQ(read_file(folder / "K.txt") + read_file(folder / "notes.txt"), "editedmine");

  folder.write("simulation.json", "[1]");
  EXPECT_THAT(write(), HasSubstr("simulation.json: is in the way"));
  EXPECT_THAT(error_of([&] { write_simulation(options, folder / "notes.txt"); }), HasSubstr("not a folder"));
}

TEST(SimulatedLayouts, RefuseARigThatTheyCannotHold) {
  const ScratchFolder folder;
  const auto error = [&](SimulatedLayout layout, SimulatedRig rig) {
    return error_of([&] { write_simulation(small_recording(layout, rig), folder.path()); });
  };
  EXPECT_THAT(error(SimulatedLayout::kKitti, SimulatedRig::kUnrectifiedStereo), HasSubstr("only rectified"));
  EXPECT_THAT(error(SimulatedLayout::kEuroc, SimulatedRig::kRgbd), HasSubstr("no place for depth"));
  EXPECT_THAT(error(SimulatedLayout::kFrames, SimulatedRig::kStereo), HasSubstr("one camera"));
  EXPECT_TRUE(fs::is_empty(folder.path()));
}

}  // namespace
}  // namespace cairn
