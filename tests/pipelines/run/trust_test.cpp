// Whole runs on footage as people have it: with things in view that move with the camera, masks, cuts and look-alikes.
#include <gmock/gmock.h>

#include "base/files.h"
#include "io/calibration/calibration_file.h"
#include "io/images/codecs.h"
#include "io/images/image_file.h"
#include "io/models/colmap/colmap_model.h"
#include "pipelines/run/saved_run.h"
#include "pipelines/tools/export_run.h"
#include "scene/map_queries.h"
#include "tests/pipelines/simulated_run.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

SimulationOptions small_frames(int frames, double rate_hz = 10) {
  SimulationOptions options = small_recording(frames, rate_hz);
  options.layout = SimulatedLayout::kFrames;
  return options;
}

std::vector<fs::path> images_of(const SimulatedRun& run) {
  std::vector<fs::path> files;
  for (const fs::directory_entry& entry : fs::directory_iterator(run.files.input)) {
    if (entry.path().extension() == ".png" || entry.path().extension() == ".jpg") files.push_back(entry);
  }
  std::ranges::sort(files);
  return files;
}

using Region = bool (*)(int x, int y);
bool is_bonnet(int x, int y) { return y > 200 + (x - 200) * (x - 200) / 800; }
bool is_around_table(int x, int y) { return std::hypot(x - 200, y - 150) > 125; }

Simulation another_place(int photos) {
  SimulationOptions options = small_photo_set(photos);
  options.scene_seed = 9;
  return Simulation(options);
}

/// Replaces a region of each image by that of `cover(frame)`, moved by `shift_px(frame)` to the left.
void cover_region(const SimulatedRun& run, Region region, const std::function<GreyImage(int)>& cover,
                  int (*shift_px)(int) = nullptr) {
  int frame = 0;
  for (const fs::path& file : images_of(run)) {
    GreyImage image = read_image(file).grey;
    const GreyImage other = cover(frame);
    const int shift = shift_px != nullptr ? shift_px(frame) : 0;
    for (int y = 0; y < image.height; ++y) {
      for (int x = 0; x < image.width; ++x) {
        if (region(x, y)) image.at(x, y) = other.at(std::min(x + shift, image.width - 1), y);
      }
    }
    write_image(file, image);
    ++frame;
  }
}

GreyImage mask_hiding(Region region) {
  GreyImage mask(400, 300);
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) mask.at(x, y) = region(x, y) ? 0 : 255;
  }
  return mask;
}

void expect_right_and_good(SimulatedRun& run, double max_ate_m) {
  run.options.ground_truth = run.files.ground_truth;
  const Json summary = run.run().summary();
  EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
  EXPECT_LT(run.ate_m(), max_ate_m);
}

TEST(FixedFeatures, ABonnetIsLeftOutOfADrive) {
  SimulationOptions options = small_frames(70);
  options.scene = SimulatedScene::kStreet;
  SimulatedRun drive(options);
  GreyImage bonnet = another_place(1).grey(0);
  cover_region(drive, is_bonnet, [&](int /*frame*/) { return bonnet; });
  expect_right_and_good(drive, 0.002 * drive.path_m());
  EXPECT_THAT(drive.summary()["warnings"].dump(), HasSubstr("stays in place"));
}

TEST(FixedFeatures, ATurntableIsFollowedRatherThanItsRoom) {
  GreyImage room = another_place(1).grey(0);
  for (int (*const hand)(int) : {+[](int /*frame*/) { return 0; }, +[](int frame) { return frame * 7 % 17; }}) {
    SimulatedRun photos(small_photo_set(10));
    cover_region(
        photos, is_around_table, [&](int /*frame*/) { return room; }, hand);
    expect_right_and_good(photos, 0.01);
    EXPECT_THAT(photos.summary()["warnings"].dump(), HasSubstr("stay in place"));
  }
}

TEST(FixedFeatures, AStereoRigAtRestKeepsItsSceneWhileCarsPass) {
  SimulationOptions options = small_recording(50);
  options.scene = SimulatedScene::kStreet;
  options.motion.kind = SimulatedMotion::kStill;
  options.rig.kind = SimulatedRig::kStereo;
  options.trouble.cars = 20;
  SimulatedRun parked(options);
  EXPECT_THAT(parked.run().summary()["warnings"].dump(), testing::Not(HasSubstr("in place")));
  EXPECT_LT(parked.ate_m(), 0.01);
}

/// Photos whose surroundings show another place, which moves too and would win.
class Masks : public testing::Test {
 protected:
  Masks() {
    const Simulation other = another_place(8);
    cover_region(photos, is_around_table, [&](int frame) { return other.grey(frame); });
  }

  void expect_no_masked_keypoint() const {
    for (const View& view : load_run_map(photos.options.output).views) {
      for (const Keypoint& keypoint : view.keypoints)
        EXPECT_LT((keypoint.pixel - Vec2f(200, 150)).norm(), 127) << view.name;
    }
  }

  SimulatedRun photos{small_photo_set(8)};
  const GreyImage mask = mask_hiding(is_around_table);
};

TEST_F(Masks, AreFoundBesideTheImagesAndGoIntoExportsAndDenseModels) {
  for (const fs::path& file : images_of(photos))
    write_image(photos.folder / "input/masks" / (file.filename().string() + ".png"), mask);
  photos.options.dense = true;
  expect_right_and_good(photos, 0.01);
  expect_no_masked_keypoint();
  EXPECT_LT(photos.json("stages/dense/stage.json")["confirmed_share"], 0.45);
  export_run({.run = photos.options.output, .output = photos.folder / "nerf", .format = "nerf"});
  const Json frame = read_json(photos.folder / "nerf/transforms.json")["frames"][0];
  const GreyImage exported = read_image(photos.folder / "nerf" / frame["mask_path"]).grey;
  EXPECT_EQ(exported.at(5, 5), 0);
  EXPECT_EQ(exported.at(200, 150), 255);

  photos.options.inputs = {photos.folder / "input"};
  photos.options.dense = false;
  photos.options.ground_truth.clear();
  EXPECT_EQ(photos.run().summary()["frames"], 8);
  expect_no_masked_keypoint();
}

TEST_F(Masks, OneServesAllAtAnySizeAndAChangeOfItIsNoticed) {
  photos.options.input.masks = photos.folder / "mask.png";
  GreyImage labels(200, 150);
  std::ranges::fill(labels.pixels, 1);
  write_image(photos.options.input.masks, labels);
  photos.options.until = "features";
  photos.run().options.until.clear();
  for (int y = 0; y < 150; ++y) {
    for (int x = 0; x < 200; ++x) labels.at(x, y) = mask.at(2 * x, 2 * y) / 255;
  }
  write_image(photos.options.input.masks, labels);
  expect_right_and_good(photos, 0.01);
  expect_no_masked_keypoint();
}

TEST_F(Masks, TransparentPixelsAreMasked) {
  for (const fs::path& file : images_of(photos)) {
    const GreyImage image = read_image(file).grey;
    Raster raster(400, 300, 2, 1);
    for (std::size_t i = 0; i < image.pixels.size(); ++i)
      std::tie(raster.bytes[2 * i], raster.bytes[2 * i + 1]) = std::pair(image.pixels[i], mask.pixels[i]);
    write_file(file, encode_png(raster));
  }
  expect_right_and_good(photos, 0.01);
  expect_no_masked_keypoint();
}

TEST_F(Masks, ThatCannotServeAreRefused) {
  photos.options.input.masks = photos.folder / "masks";
  const auto refusal = [&] { return error_of([&] { photos.run(); }); };
  EXPECT_THAT(refusal(), HasSubstr("no such file or folder"));
  write_image(photos.folder / "masks/other.png", mask);
  EXPECT_THAT(refusal(), HasSubstr("no mask for any of the images"));
  write_image(photos.folder / "masks" / images_of(photos)[0].filename(), GreyImage(300, 400));
  EXPECT_THAT(refusal(), HasSubstr("is a mask of 300 x 400 pixels"));
}

TEST(PhotosStayPhotos, EveryImageOfATrackedFolderIsExportedWithItsPoints) {
  SimulatedRun frames(small_frames(40, 20));
  ASSERT_EQ(frames.run().json("stages/features/stage.json")["front_ends"][0], "tracked corners");
  export_run({.run = frames.options.output, .output = frames.folder / "all", .format = "colmap"});
  const SparseModel model = read_colmap_model(frames.folder / "all/images.bin");
  EXPECT_EQ(model.images.size(), 40U);
  for (const SparseImage& image : model.images) EXPECT_GT(image.keypoints.size(), 100U) << image.name;
  export_run({.run = frames.options.output, .output = frames.folder / "few", .format = "colmap", .keyframes = true});
  EXPECT_LT(read_colmap_model(frames.folder / "few/images.bin").images.size(), 20U);
}

TEST(LookAlikes, TwinRoomsStayApartWhereTrackingBreaksBetweenThem) {
  SimulationOptions options = small_frames(200, 5);
  options.scene = SimulatedScene::kTwinRooms;
  options.trouble.blackouts = {{18, 1.2}};
  SimulatedRun rooms(options);
  rooms.options.ground_truth = rooms.files.ground_truth;
  const Json summary = rooms.run().summary();
  EXPECT_NE(summary["verdict"], "poor") << summary["reasons"];
  EXPECT_THAT(rooms.json("stages/loops/stage.json")["rejected"].dump(),
              testing::AnyOf(HasSubstr("leap"), HasSubstr("drift")));
  EXPECT_LT(rooms.ate_m(), 0.05);
}

TEST(Doubts, AZoomBetweenPhotosIsFoundAndFollowed) {
  SimulationOptions options = small_photo_set(10);
  SimulatedRun photos(options);
  options.rig.cameras = photos.scene.cameras();
  options.rig.cameras[0].intrinsics = options.rig.cameras[0].intrinsics.stepped(0.15 * Vec6::Unit(0));
  const Simulation zoomed(options);
  const std::vector<fs::path> files = images_of(photos);
  for (int frame = 5; frame < 10; ++frame) write_image(files[frame], zoomed.grey(frame));
  const Json summary = photos.run().summary();
  EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
  EXPECT_THAT(summary["repairs"].dump(), HasSubstr("focal length of its own"));
  EXPECT_LT(photos.ate_m(), 0.005);
  const Json cameras = photos.json("cameras.json");
  const auto focal_of = [&](int image) {
    return cameras["cameras"][cameras["images"][image]["camera"].get<int>()]["fx"].get<double>();
  };
  EXPECT_NEAR(std::log(focal_of(9) / focal_of(0)), 0.15, 0.005);

  photos.options.inputs = {std::exchange(photos.options.output, photos.folder / "again")};
  EXPECT_LT(photos.run().summary()["left_out"].size(), 1U);
  EXPECT_EQ(photos.json("cameras.json")["cameras"].size(), cameras["cameras"].size());
}

TEST(Sensors, AnInvertedStereoTransformIsRefused) {
  SimulationOptions options = small_recording(6);
  options.rig.kind = SimulatedRig::kUnrectifiedStereo;
  SimulatedRun rig(options);
  RigCamera second = rig.scene.cameras()[1];
  second.cam_from_rig = second.cam_from_rig.inverse();
  rig.options.input.calibration =
      rig.folder.write("rig.json", Json{{"cameras", {to_json(rig.scene.cameras()[0]), to_json(second)}}}.dump());
  EXPECT_THAT(error_of([&] { rig.run(); }), HasSubstr("invert"));
}

TEST(Sensors, AnAssumedDepthUnitIsMentioned) {
  SimulationOptions options = small_recording(6);
  options.rig.kind = SimulatedRig::kRgbd;
  SimulatedRun depth(options);
  EXPECT_EQ(depth.run().summary()["warnings"], Json::array());
  write_file(depth.files.input / "calibration.json", Json{{"cameras", {to_json(depth.scene.cameras()[0])}}}.dump());
  EXPECT_THAT(depth.run().summary()["warnings"].dump(), HasSubstr("--depth-scale"));
}

}  // namespace
}  // namespace cairn
