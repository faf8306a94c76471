#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/json.h"
#include "io/datasets/recording_reader.h"
#include "io/images/depth_file.h"
#include "io/images/frame_reader.h"
#include "io/images/image_file.h"
#include "tests/support/optional_libraries.h"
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

TEST(DenseCli, ARoomIsExportedTexturedAndIsAlignedFromAnyStart) {
  CAIRN_NEEDS_OPEN3D();
  const ScratchFolder folder;
  const std::string run = folder / "out";
  ASSERT_EQ(
      run_cairn({"simulate", "-o", folder / "in", "--rig", "rgbd", "--frames", "6", "--rate", "2", "--surface", "0.02"})
          .exit_code,
      0);
  ASSERT_EQ(run_cairn({"run", folder / "in", "-o", run}).exit_code, 0);
  EXPECT_THAT(run_cairn({"export", run, "--format", "glb", "-o", folder / "a.glb"}).err,
              testing::HasSubstr("with --dense"));
  ASSERT_EQ(run_cairn({"run", folder / "in", "-o", run, "--dense", "--set", "dense.voxel_size=0.03"}).exit_code, 0);
  const auto export_to = [&](const std::string& format, const std::string& name, const std::string& threads) {
    const ProgramResult result = run_cairn(
        {"export", run, "--format", format, "-o", folder / name, "--triangles", "5000", "--threads", threads});
    EXPECT_EQ(result.err, "");
    return read_file(folder / name);
  };
  const std::string glb = export_to("glb", "a.glb", "3");
  EXPECT_EQ(hash_bytes(glb), hash_bytes(export_to("glb", "b.glb", "1")));
  const Json scene = Json::parse(glb.substr(20, ByteReader(std::string_view(glb).substr(12)).number<std::uint32_t>()));
  EXPECT_LE(scene["accessors"][scene["meshes"][0]["primitives"][0]["indices"].get<int>()]["count"], 3 * 5000);
  EXPECT_THAT(export_to("obj", "my room.obj", "2"), testing::StartsWith("mtllib my_room.mtl\n"));
  EXPECT_GE(read_image_header(folder / "my_room.jpg").width, 512);
  EXPECT_THAT(run_cairn({"export", run, "--format", "ortho", "-o", folder / "map"}).err,
              testing::HasSubstr("which way is up"));

  ASSERT_EQ(run_cairn({"export", run, "--format", "nerf", "--depths", "-o", folder / "nerf"}).exit_code, 0);
  const Json first = Json::parse(read_file(folder / "nerf/transforms.json"))["frames"][0];
  const FloatImage depth_mm = read_depth_file(folder / "nerf" / first["depth_file_path"]).units;
  const Recording recording = open_recording(folder / "in", {});
  const FloatImage measured_m = FrameReader(recording).read(0, {.depth = true}).depth_m;
  EXPECT_NEAR(depth_mm.at(depth_mm.width / 2, depth_mm.height / 2),
              1000 * measured_m.at(measured_m.width / 2, measured_m.height / 2), 30);

  const ProgramResult score =
      run_cairn({"compare-clouds", folder / "in/surface.ply", run, "--icp", "--threshold", "0.04", "--json"});
  EXPECT_GT(Json::parse(score.out)["precision"], 0.9);
}

}  // namespace
}  // namespace cairn
