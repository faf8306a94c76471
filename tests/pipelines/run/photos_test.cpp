#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/files.h"
#include "base/parallel.h"
#include "io/images/image_file.h"
#include "pipelines/run/settings.h"
#include "tests/pipelines/simulated_run.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

std::string reason_left_out(const Json& summary, const std::string& name) {
  for (const Json& entry : summary["left_out"]) {
    if (entry["name"] == name) return entry["reason"];
  }
  return "not left out";
}

TEST(Photos, CalibratedOnesComeOutToAMillimetre) {
  SimulatedRun photos(small_photo_set(8));
  photos.run();
  EXPECT_EQ(photos.summary()["verdict"], "good");
  EXPECT_EQ(photos.summary()["units"], "arbitrary");
  EXPECT_LT(photos.ate_m(), 0.001);
  EXPECT_LT(photos.ate_deg(), 0.05);
  EXPECT_EQ(photos.json("cameras.json")["cameras"][0]["fx"], photos.scene.cameras()[0].intrinsics.fx);
  for (const char* stage : {"init", "reconstruct", "refine"}) {
    EXPECT_TRUE(photos.json(std::string("stages/") + stage + "/stage.json").contains("metrics"));
    EXPECT_TRUE(fs::exists(photos.options.output / "stages" / stage / "points.ply"));
  }
}

TEST(Photos, CalibrateThemselvesWithoutExif) {
  SimulationOptions options = small_photo_set(10);
  options.rig.cameras = {{{CameraModel::kRadial, 480, 360, 330, 330, 247, 174, {-0.12, 0.03}}, {}}};
  SimulatedRun photos(options);
  fs::remove(std::exchange(photos.options.input.calibration, ""));
  const Json camera = photos.run().json("cameras.json")["cameras"][0];
  EXPECT_NEAR(camera["fx"], 330, 1);
  EXPECT_NEAR(camera["cx"], 247, 1.5);
  EXPECT_NEAR(camera["distortion"][0], -0.12, 0.01);
  EXPECT_LT(photos.ate_m(), 0.002);
}

TEST(Photos, EachOneLeftOutHasItsReasonAndOtherScenesTheirOwnModel) {
  SimulatedRun photos(small_photo_set(7));
  SimulationOptions other = small_photo_set(3);
  other.scene_seed = 5;
  const Simulation elsewhere(other);
  for (int i = 0; i < 3; ++i) write_image(photos.files.input / ("x" + std::to_string(i) + ".png"), elsewhere.grey(i));
  write_image(photos.files.input / "y-blank.png", GreyImage(400, 300));
  write_image(photos.files.input / "y-cut.jpg", elsewhere.grey(0));
  fs::resize_file(photos.files.input / "y-cut.jpg", 4000);
  write_file(photos.files.input / "y-text.jpg", "not an image");
  photos.options.ground_truth.clear();
  const Json summary = photos.run().summary();
  EXPECT_EQ(summary["verdict"], "partial");
  EXPECT_EQ(summary["frames_posed"], 7);
  EXPECT_EQ(summary["models"][1]["frames"], 3);
  EXPECT_TRUE(fs::exists(photos.options.output / "models/1/points.ply"));
  EXPECT_THAT(reason_left_out(summary, "x0.png"), HasSubstr("model 1"));
  EXPECT_THAT(reason_left_out(summary, "y-blank.png"), HasSubstr("no features"));
  EXPECT_NE(reason_left_out(summary, "y-cut.jpg"), "not left out");
  EXPECT_NE(reason_left_out(summary, "y-text.jpg"), "not left out");
}

TEST(Photos, NoModelIsInventedWithoutParallaxOrOverlap) {
  SimulationOptions options = small_photo_set(5);
  options.motion.kind = SimulatedMotion::kRotation;
  options.layout = SimulatedLayout::kPhotos;
  SimulatedRun photos(options);
  EXPECT_THAT(error_of<ReconstructionError>([&] { photos.run(); }), HasSubstr("pure rotation"));
  EXPECT_EQ(photos.summary()["verdict"], "failed");
  EXPECT_FALSE(fs::exists(photos.options.output / "trajectory.txt"));

  photos.options.inputs = {photos.folder / "unrelated"};
  photos.options.ground_truth.clear();
  for (options.scene_seed = 1; options.scene_seed <= 3; ++options.scene_seed) {
    write_image(photos.options.inputs[0] / (std::to_string(options.scene_seed) + ".png"), Simulation(options).grey(0));
  }
  EXPECT_THAT(error_of<ReconstructionError>([&] { photos.run(); }), HasSubstr("no two images overlap"));
}

TEST(RunFolder, HoldsTheSameBytesOnAnyThreadCountAndInAnyPlace) {
  SimulationOptions sequence = small_recording(40);
  sequence.rig.kind = SimulatedRig::kStereo;
  for (const SimulationOptions& options : {small_photo_set(5), sequence}) {
    SimulatedRun both(options);
    with_threads(1, [&] { both.run(); });
    both.options.output = both.folder / "elsewhere";
    with_threads(3, [&] { both.run(); });
    int compared = 0;
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(both.folder / "out")) {
      const fs::path name = entry.path().lexically_relative(both.folder / "out");
      if (!entry.is_regular_file() || name == "timings.json" || name == "log.txt") continue;
      EXPECT_EQ(hash_file(entry), hash_file(both.options.output / name)) << name;
      ++compared;
    }
    EXPECT_GT(compared, 20);
  }
}

TEST(RunFolder, ReplacesAnEarlierRunButNothingElse) {
  SimulatedRun photos(small_photo_set(3));
  const fs::path foreign = photos.folder.write("out/points.ply", "mine");
  EXPECT_THAT(error_of([&] { photos.run(); }), HasSubstr("did not write"));
  EXPECT_EQ(read_file(foreign), "mine");
  fs::rename(foreign, photos.folder / "out/notes.txt");
  photos.run().options.until = "matches";
  EXPECT_EQ(photos.run().summary()["verdict"], "unfinished");
  EXPECT_FALSE(fs::exists(photos.folder / "out/stages/refine"));
  EXPECT_EQ(read_file(photos.folder / "out/notes.txt"), "mine");
  photos.options.output = photos.files.input / "out";
  EXPECT_THAT(error_of([&] { photos.run(); }), HasSubstr("inside the input"));
}

TEST(Settings, TheShippedDefaultsAreTheProgramsAndAllAreDocumented) {
  const Json defaults = to_json(Settings());
  EXPECT_EQ(read_json(source_folder() / "configs/defaults.json"), defaults);
  EXPECT_EQ(to_json(resolve_settings(source_folder() / "configs/defaults.json", {})), defaults);
  std::string manual;
  for (const char* page : {"options.md", "inertial.md", "dense.md", "filters.md", "robots.md"})
    manual += read_file(source_folder() / "docs" / page);
  const Json flat = defaults.flatten();
  for (const auto& item : flat.items()) {
    std::string key = item.key().substr(1);
    std::ranges::replace(key, '/', '.');
    EXPECT_NE(manual.find("`" + key + "`"), std::string::npos) << key;
  }
}

TEST(Settings, AssignmentsOverrideTheFileAndMistakesAreNamed) {
  const ScratchFolder folder;
  const fs::path config = folder.write(
      "c.json", "\xEF\xBB\xBF{\"features\": {\"corners\": 900},\r\n // why\r\n \"mapping.min_inliers\": 20}");
  const Settings settings = resolve_settings(config, {"features.corners = 500"});
  EXPECT_EQ(settings.features.tracker.corners, 500);
  EXPECT_EQ(settings.mapping.min_inliers, 20);
  const auto error_setting = [](const char* assignment) {
    return error_of([&] { resolve_settings({}, {assignment}); });
  };
  EXPECT_THAT(error_setting("cornrs=5"), HasSubstr("The nearest is features.corners"));
  EXPECT_THAT(error_setting("features.corners=1.5"), HasSubstr("a whole number from 100"));
  EXPECT_THAT(error_setting("features.mode=fast"), HasSubstr("auto, track, match"));
  EXPECT_THAT(error_of([&] { resolve_settings(folder.write("d.json", "{\n\"a\": ,\n}"), {}); }), HasSubstr("d.json:2"));
}

}  // namespace
}  // namespace cairn
