#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/files.h"
#include "eval/trajectory/evaluate.h"
#include "io/calibration/calibration_file.h"
#include "io/images/image_file.h"
#include "io/trajectories/trajectory_file.h"
#include "pipelines/tools/localize.h"
#include "tests/pipelines/simulated_run.h"

namespace cairn {
namespace {

TEST(Loops, ALapOfTheStreetClosesAndLosesDrift) {
  SimulationOptions options = small_recording(280, 7);
  options.scene = SimulatedScene::kStreet;
  SimulatedRun lap(options);
  // A slightly wrong lens makes the scale drift in every turn.
  RigCamera camera = lap.scene.cameras()[0];
  camera.intrinsics.model = CameraModel::kRadial;
  camera.intrinsics.distortion[0] = -0.01;
  lap.options.input.calibration =
      lap.folder.write("lens.json", Json{{"format_version", 1}, {"cameras", {to_json(camera)}}}.dump());
  const Json stages = lap.run().json("metrics.json")["stages"];
  EXPECT_FALSE(lap.json("stages/loops/stage.json")["accepted"].empty());
  const auto ate_m = [&](const char* stage) { return stages[stage]["ate"]["translation"]["rmse"].get<double>(); };
  EXPECT_LT(ate_m("loops"), ate_m("reconstruct") / 2);
  EXPECT_LT(lap.ate_m(), 0.005 * lap.path_m());
}

TEST(Loops, LapsThatAlreadyAgreeAreLeftAlone) {
  SimulatedRun laps(small_recording(330, 5));
  EXPECT_EQ(laps.run().summary()["frames_posed"], 330);
  EXPECT_TRUE(laps.json("stages/loops/stage.json")["accepted"].empty());
  EXPECT_LT(laps.ate_m(), 0.003);
}

TEST(Loops, TwoIdenticalRoomsStayApart) {
  SimulationOptions options = small_recording(330, 7);
  options.scene = SimulatedScene::kTwinRooms;
  SimulatedRun rooms(options);
  EXPECT_EQ(rooms.run().summary()["frames_posed"], 330);
  EXPECT_THAT(rooms.json("stages/loops/stage.json")["rejected"].dump(), testing::HasSubstr("more than drift explains"));
  EXPECT_LT(rooms.ate_m(), 0.01);
}

/// The ATE of all of a run's recordings under one similarity.
double joint_ate_m(const std::filesystem::path& run, const std::vector<const Simulation*>& scenes) {
  Trajectory truth;
  Trajectory estimate;
  for (std::size_t i = 0; i < scenes.size(); ++i) {
    const Trajectory part = read_trajectory(run / "trajectories" / (std::to_string(i + 1) + ".txt"));
    EXPECT_EQ(static_cast<int>(part.poses.size()), scenes[i]->frame_count());
    for (std::size_t frame = 0; frame < part.poses.size(); ++frame) {
      const std::int64_t time_ns = static_cast<std::int64_t>(truth.poses.size()) * kNsPerSecond;
      truth.poses.push_back({time_ns, scenes[i]->world_from_cam(static_cast<int>(frame))});
      estimate.poses.push_back({time_ns, part.poses[frame].world_from_cam});
    }
  }
  EvalOptions options;
  options.align = AlignMode::kSim3;
  return evaluate(truth, estimate, options).ate.translation.statistics.rmse;
}

TEST(Loops, TwoRecordingsMergeAsWellAsOneAlsoFromASavedRun) {
  SimulationOptions options = small_recording(80);
  SimulatedRun first(options);
  options.motion.start_offset_s = 8;
  options.seed = 1;
  SimulatedRun second(options);
  SimulatedRun unbroken(small_recording(160));
  const double unbroken_m = unbroken.run().ate_m();

  RunOptions both;
  both.inputs = {first.files.input, second.files.input};
  both.output = second.folder / "both";
  run_reconstruction(both);
  EXPECT_LT(joint_ate_m(both.output, {&first.scene, &second.scene}), 1.5 * unbroken_m);

  both.inputs[0] = first.run().options.output;
  run_reconstruction(both);
  EXPECT_LT(joint_ate_m(both.output, {&first.scene, &second.scene}), 1.5 * unbroken_m);
  // Without its images, a saved map's pixels cannot be aligned with the new ones.
  std::filesystem::remove_all(first.files.input);
  run_reconstruction(both);
  EXPECT_LT(joint_ate_m(both.output, {&first.scene, &second.scene}), 0.0005 * unbroken.path_m());
}

TEST(Localize, PosesNewViewsOfThePlaceAndNoOthers) {
  for (SimulationOptions options : {small_photo_set(6), small_recording(50)}) {
    SimulatedRun mapped(options);
    const std::string map_hash = hash_file(mapped.run().options.output / "stages/refine/map.bin");
    options.motion.start_offset_s = 2.55;
    const Simulation later(options);
    write_image(mapped.folder / "query/here.png", later.grey(0));
    options.scene_seed = 9;
    write_image(mapped.folder / "query/there.png", Simulation(options).grey(0));

    const std::vector<LocalizedImage> images = localize_images({mapped.options.output, {mapped.folder / "query"}, ""});
    ASSERT_TRUE(images[0].world_from_cam) << images[0].reason;
    EXPECT_FALSE(images[1].world_from_cam);
    EvalOptions similarity;
    similarity.align = AlignMode::kSim3;
    Trajectory estimate = read_trajectory(mapped.options.output / "trajectory.txt");
    Trajectory truth = mapped.scene.trajectory();
    estimate.poses.push_back({0, *images[0].world_from_cam});
    truth.poses.push_back({0, later.world_from_cam(0)});
    truth.names.clear();
    for (std::size_t i = 0; i < truth.poses.size(); ++i)
      truth.poses[i].time_ns = estimate.poses[i].time_ns = to_nanoseconds(i);
    EXPECT_LT(evaluate(truth, estimate, similarity).ate.translation.values.back(), 0.01);
    EXPECT_EQ(hash_file(mapped.options.output / "stages/refine/map.bin"), map_hash);
  }
}

}  // namespace
}  // namespace cairn
