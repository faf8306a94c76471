#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/files.h"
#include "base/parallel.h"
#include "direct/bridging.h"
#include "io/images/image_file.h"
#include "io/models/clouds/cloud_reader.h"
#include "mapping/cutting.h"
#include "pipelines/run/saved_run.h"
#include "scene/map_queries.h"
#include "tests/pipelines/simulated_run.h"

namespace cairn {
namespace {

SimulationOptions plain_room(int frames) {
  SimulationOptions options = small_recording(frames);
  options.rig.kind = SimulatedRig::kRgbd;
  options.trouble.plain = true;
  options.trouble.depth_noise_m = 0.002;
  return options;
}

/// Leaves the colour images of these frames without anything to see.
void blank_colours(const SimulatedRun& run, std::size_t first, std::size_t end) {
  std::vector<std::filesystem::path> files(std::filesystem::directory_iterator(run.files.input / "rgb"), {});
  std::ranges::sort(files);
  for (std::size_t i = first; i < end; ++i) write_image(files[i], ColourImage(400, 300));
}

TEST(DirectRun, APlainRoomIsTrackedWithinHalfAPerCentOfThePath) {
  SimulatedRun run(plain_room(220));
  EXPECT_EQ(run.run().summary()["verdict"], "good");
  EXPECT_LT(run.ate_m(), 0.005 * run.path_m());
}

TEST(DirectRun, DepthAloneDoesInTheDark) {
  SimulatedRun run(plain_room(50));
  blank_colours(run, 0, 50);
  EXPECT_EQ(run.run().summary()["verdict"], "good");
  EXPECT_EQ(run.json("stages/init/stage.json")["method"], "shape");
  EXPECT_LT(run.ate_m(), 0.005 * run.path_m());
}

TEST(DirectRun, ShapeCarriesARunThroughADarkStretchAlikeOnAnyThreads) {
  SimulationOptions options = plain_room(60);
  options.trouble.plain = false;
  SimulatedRun run(options);
  blank_colours(run, 15, 45);
  with_threads(3, [&] { run.run(); });
  EXPECT_EQ(run.summary()["verdict"], "good");
  EXPECT_GE(run.json("stages/refine/stage.json")["directly_aligned_frames"], 30);
  EXPECT_LT(run.ate_m(), 0.005 * run.path_m());
  const std::string first = read_file(run.options.output / "trajectory.txt");
  run.options.output = run.folder / "again";
  with_threads(1, [&] { run.run(); });
  EXPECT_EQ(read_file(run.options.output / "trajectory.txt"), first);
}

TEST(DirectRun, OneCameraJoinsTwoModelsAtTheirTrueScale) {
  SimulatedRun run(small_recording(70));
  Map map = load_run_map(run.run().options.output);
  const Rigid3 last = map.frames.back().rig_from_world;
  const double length = (last.centre() - map.frames[0].rig_from_world.centre()).norm();
  cut_piece_at(map, 0, std::vector{40, 41, 42, 43, 44, 45, 46, 47}, {});
  ASSERT_EQ(piece_count(map), 2);
  transform_piece(map, 1, {2.5, so3_exp({1, 0.3, 2}), {5, 6, 7}});
  const std::vector<Recording> recordings = reopen_recordings(run.options.output);
  MapImages images(recordings);
  EXPECT_GT(bridge_weak_stretches(map, images, {true}, {}), 8);
  EXPECT_EQ(piece_count(map), 1);
  EXPECT_LT((map.frames.back().rig_from_world.centre() - last.centre()).norm(), 0.02 * length);
}

class DirectMode : public testing::TestWithParam<SimulatedRig> {};

TEST_P(DirectMode, TracksAndWritesASemiDenseCloud) {
  SimulationOptions options = small_recording(40);
  options.rig.kind = GetParam();
  SimulatedRun run(options);
  run.options.assignments = {"features.mode=direct"};
  EXPECT_EQ(run.run().summary()["verdict"], "good");
  EXPECT_LT(run.ate_m(), 0.005 * run.path_m());
  EXPECT_GT(read_cloud(run.options.output / "semidense.ply").positions.size(),
            2 * run.summary()["models"][0]["points"].get<std::size_t>());
}

INSTANTIATE_TEST_SUITE_P(Rigs, DirectMode,
                         testing::Values(SimulatedRig::kMono, SimulatedRig::kStereo, SimulatedRig::kRgbd));

}  // namespace
}  // namespace cairn
