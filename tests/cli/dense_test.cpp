#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

/// Simulates a stretch of the room, runs on it with --dense, and returns the F-score at 2 cm over the surface seen.
double dense_room_f_score(const ScratchFolder& folder, const char* images, std::vector<std::string> simulate) {
  const std::string in = folder / "in";
  simulate.insert(simulate.begin(), {"simulate", "-o", in, "--surface", "0.01"});
  EXPECT_EQ(run_cairn(simulate).exit_code, 0);
  const ProgramResult run = run_cairn({"run", in + images, "-o", folder / "out", "--dense", "--threads", "3"});
  EXPECT_EQ(run.exit_code, 0) << run.err;
  const ProgramResult score = run_cairn({"compare-clouds", in + "/surface.ply", folder / "out", "--reference-poses",
                                         in + "/groundtruth.txt", "--scale", "--icp", "--json"});
  EXPECT_EQ(score.exit_code, 0) << score.err;
  return nlohmann::json::parse(score.out)["f_score"];
}

TEST(DenseCli, RoomFromNoisyDepthIsRightRepeatsAndIsClearedByTheNextRun) {
  const ScratchFolder folder;
  EXPECT_GE(
      dense_room_f_score(folder, "", {"--rig", "rgbd", "--depth-noise", "0.001", "--frames", "12", "--rate", "10"}),
      0.9);
  ASSERT_EQ(run_cairn({"run", folder / "in", "-o", folder / "again", "--dense", "--threads", "1"}).exit_code, 0);
  for (const std::string name : {"dense.ply", "mesh.ply", "stages/dense/stage.json"}) {
    EXPECT_EQ(hash_file(folder / ("out/" + name)), hash_file(folder / ("again/" + name))) << name;
  }
  ASSERT_EQ(run_cairn({"run", folder / "in", "-o", folder / "out"}).exit_code, 0);
  EXPECT_FALSE(std::filesystem::exists(folder / "out/dense.ply"));
  EXPECT_FALSE(std::filesystem::exists(folder / "out/mesh.ply"));
}

TEST(DenseCli, RoomFromMonoImagesIsRight) {
  const ScratchFolder folder;
  EXPECT_GE(dense_room_f_score(folder, "/images",
                               {"--motion", "orbit", "--layout", "frames", "--frames", "12", "--rate", "2"}),
            0.7);
}

}  // namespace
}  // namespace cairn
