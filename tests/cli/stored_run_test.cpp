#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "base/files.h"
#include "io/models/colmap/colmap_model.h"
#include "io/text/json_file.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(StoredRun, FormatOneStillOpensForEveryCommandThatTakesARun) {
  const std::filesystem::path run = source_folder() / "data/run-v1";
  const ScratchFolder folder;
  const auto ate_m = [&](const std::filesystem::path& estimate) {
    const ProgramResult score =
        run_cairn({"eval", run / "input/groundtruth.txt", estimate, "--align", "sim3", "--json"});
    EXPECT_EQ(score.exit_code, 0) << score.err;
    const nlohmann::json figures = nlohmann::json::parse(score.out);
    EXPECT_EQ(figures["pairs"], 4);
    return figures["ate"]["translation"]["rmse"].get<double>();
  };
  EXPECT_LT(ate_m(run), 0.005);

  ASSERT_EQ(run_cairn({"export", run, "--format", "colmap", "--images", "-o", folder / "colmap"}).exit_code, 0);
  EXPECT_LT(ate_m(folder / "colmap"), 0.005);

  const ProgramResult localized = run_cairn({"localize", run, run / "input/images"});
  EXPECT_LT(ate_m(folder.write("localized.txt", localized.out)), 0.02);

  const ProgramResult again = run_cairn({"run", run, "-o", folder / "again"});
  EXPECT_THAT(again.err, testing::Not(testing::HasSubstr("warning")));
  EXPECT_LT(ate_m(folder / "again"), 0.005);
}

/// A copy of a stereo-inertial run of format 1, with all its stages, its input and its config.
class StoredInertialRun : public testing::Test {
 protected:
  StoredInertialRun() {
    std::filesystem::copy(source_folder() / "data/run-v1-stereo-imu", run, std::filesystem::copy_options::recursive);
  }

  static std::string output_of(const std::vector<std::string>& arguments) {
    const ProgramResult result = run_cairn(arguments);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    EXPECT_THAT(result.err, testing::Not(testing::HasSubstr("warning")));
    return result.out;
  }

  /// Against the stored trajectory, which is within a millimetre of the truth.
  void expect_stored_poses(const std::filesystem::path& estimate, double within_m) const {
    const Json figures = Json::parse(output_of({"eval", stored, estimate, "--align", "se3", "--json"}));
    EXPECT_EQ(figures["pairs"], 24);
    EXPECT_LT(figures["ate"]["translation"]["rmse"], within_m);
  }

  const ScratchFolder folder;
  const std::filesystem::path run = folder / "run";
  const std::filesystem::path stored = source_folder() / "data/run-v1-stereo-imu/trajectory.txt";
};

TEST_F(StoredInertialRun, OpensAtEveryStage) {
  expect_stored_poses(run, 1e-6);
  for (const char* stage : {"dense", "refine", "loops", "inertial", "reconstruct", "init"}) {
    output_of({"export", run, "--format", "ply", "-o", folder / (std::string(stage) + ".ply")});
    EXPECT_EQ(read_file(folder / (std::string(stage) + ".ply")), read_file(run / "stages" / stage / "points.ply"))
        << stage;
    std::filesystem::remove_all(run / "stages" / stage);
  }
}

TEST_F(StoredInertialRun, ExportsWithItsImages) {
  output_of({"export", run, "--format", "colmap", "--images", "--all-frames", "-o", folder / "colmap"});
  const SparseModel model = read_colmap_model(folder / "colmap/images.bin");
  EXPECT_EQ(model.images.size(), 48U);
  EXPECT_EQ(model.points.size(), 220U);
  EXPECT_TRUE(std::filesystem::exists(folder / "colmap/images" / model.images.back().name));
}

TEST_F(StoredInertialRun, LocalizesItsOwnImage) {
  const Json image = read_json(run / "cameras.json")["images"][0];
  std::istringstream row(output_of({"localize", run, run / "input/mav0" / image["name"]}));
  std::string skipped;
  std::getline(row, skipped);
  row >> skipped;
  for (const Json& expected : image["position"]) {
    double found = 1e9;
    row >> found;
    EXPECT_NEAR(found, expected, 0.02);
  }
}

TEST_F(StoredInertialRun, CanBeRunIntoWithItsConfigAndServeAsAnInput) {
  const Json settings = read_json(run / "manifest.json")["settings"];
  output_of({"run", run, "-o", folder / "again"});
  expect_stored_poses(folder / "again", 0.003);
  output_of({"run", run / "input", "-o", run, "--config", run / "config.json"});
  expect_stored_poses(run, 0.003);
  EXPECT_EQ(read_json(run / "summary.json")["verdict"], "good");
  const Json now = read_json(run / "manifest.json")["settings"].flatten();
  const Json then = settings.flatten();
  for (const auto& [key, value] : then.items()) EXPECT_EQ(now[key], value) << key;
  for (const auto& entry : std::filesystem::directory_iterator(run))
    EXPECT_THAT(entry.path().filename(), testing::Not(testing::HasSubstr("edited")));
}

TEST(StoredRun, FormatOneIgnoresMasksThatLieBesideItsInput) {
  const ScratchFolder folder;
  std::filesystem::copy(source_folder() / "data/run-v1", folder / "run", std::filesystem::copy_options::recursive);
  std::filesystem::copy(folder / "run/input/images", folder / "run/input/masks");
  EXPECT_EQ(run_cairn({"export", folder / "run", "--format", "nerf", "-o", folder / "nerf"}).exit_code, 0);
  EXPECT_FALSE(std::filesystem::exists(folder / "nerf/masks"));
}

}  // namespace
}  // namespace cairn
