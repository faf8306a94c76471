#include <gmock/gmock.h>

#include "io/calibration/calibration_file.h"
#include "io/models/colmap/colmap_model.h"
#include "pipelines/tools/export_run.h"
#include "tests/pipelines/simulated_run.h"

namespace cairn {
namespace {

class EveryLens : public testing::TestWithParam<SimulatedLens> {};

double mean_error_px(const SparseModel& model) {
  double sum = 0;
  int count = 0;
  for (const SparseImage& image : model.images) {
    for (const SparseKeypoint& keypoint : image.keypoints)
      sum += model.residual(image, keypoint).value_or(Vec2(100, 0)).norm();
    count += static_cast<int>(image.keypoints.size());
  }
  return sum / count;
}

void export_to(const SimulatedRun& run, const std::string& format) {
  ExportOptions options;
  options.run = run.options.output;
  options.format = format;
  options.output = run.folder / format;
  export_run(options);
}

TEST_P(EveryLens, IsTrackedMappedAndExported) {
  SimulationOptions options = small_recording(40);
  options.rig.lens = GetParam();
  const bool is_panorama = GetParam() == SimulatedLens::kEquirectangular;
  if (is_panorama) {
    options.layout = SimulatedLayout::kFrames;
    options.rig.width = 2 * options.rig.height;
  }
  SimulatedRun run(options);
  run.options.ground_truth = is_panorama ? run.files.ground_truth : "";
  EXPECT_EQ(run.run().summary()["verdict"], "good");
  EXPECT_LT(run.ate_m(), 0.003 * run.path_m());
  EXPECT_EQ(run.json("cameras.json")["cameras"][0]["model"],
            std::string(camera_model_name(run.scene.cameras()[0].intrinsics.model)));
  export_to(run, "colmap");
  EXPECT_NEAR(mean_error_px(read_colmap_model(run.folder / "colmap/images.bin")),
              run.json("metrics.json")["reprojection"]["mean_px"].get<double>(), 0.03);
}

INSTANTIATE_TEST_SUITE_P(Lenses, EveryLens,
                         testing::Values(SimulatedLens::kRational, SimulatedLens::kExtendedUnified,
                                         SimulatedLens::kDoubleSphere, SimulatedLens::kEquirectangular));

TEST(Panoramas, AreKnownByTheirShapeAndGiveCubeFacesAndDepthAllRound) {
  SimulationOptions options = small_photo_set(8);
  options.rig = {
      .lens = SimulatedLens::kEquirectangular, .width = 1000, .height = 500, .baseline_m = {}, .cameras = {}};
  SimulatedRun photos(options);
  std::filesystem::remove(std::exchange(photos.options.input.calibration, {}));
  photos.options.dense = true;
  photos.options.assignments = {"dense.max_megapixels=0.1", "features.max_features=1500"};
  EXPECT_EQ(photos.run().summary()["verdict"], "good");
  EXPECT_EQ(photos.json("cameras.json")["cameras"][0]["model"], "equirectangular");
  EXPECT_LT(photos.ate_m(), 0.005);
  EXPECT_EQ(photos.json("stages/dense/stage.json")["matched_depth_maps"], 16);
  export_to(photos, "splat");
  const SparseModel faces = read_colmap_model(photos.folder / "splat/sparse/0/images.bin");
  EXPECT_EQ(faces.images.size(), 6U * 8);
  EXPECT_LT(mean_error_px(faces), 0.5);
}

TEST(LensChoice, TangentialTermsAreFreedOnlyWhereTheImagesShowThem) {
  for (const double p1 : {0.0, 0.006}) {
    SimulationOptions options = small_recording(80);
    options.layout = SimulatedLayout::kFrames;
    options.rig.cameras = {
        {{CameraModel::kRadialTangential, 400, 300, 280, 280, 199.5, 149.5, {-0.1, 0.02, p1, -p1}}, {}}};
    SimulatedRun run(options);
    std::filesystem::remove(std::exchange(run.options.input.calibration, {}));
    const Json lens = run.run().json("cameras.json")["cameras"][0];
    ASSERT_EQ(lens["model"], p1 == 0 ? "radial" : "opencv");
    EXPECT_NEAR(p1 == 0 ? 0 : lens["distortion"][2].get<double>(), p1, 0.001);
  }
}

SimulationOptions brisk_recording(double readout_s, bool with_imu) {
  // With an IMU the ATE includes the scale, which five seconds fix too loosely to compare two runs by.
  SimulationOptions options = small_recording(with_imu ? 300 : 150, 30);
  options.motion.speed = 2;
  options.trouble.readout_s = readout_s;
  if (with_imu) options.imu.emplace();
  return options;
}

TEST(RollingShutter, IsFoundAndCostsLittleAccuracy) {
  constexpr double kReadoutS = 0.03;
  for (const bool with_imu : {false, true}) {
    SimulatedRun global(brisk_recording(0, with_imu));
    SimulatedRun rolling(brisk_recording(kReadoutS, with_imu));
    EXPECT_FALSE(global.run().json("cameras.json")["cameras"][0].contains("readout_s"));
    const Json camera = rolling.run().json("cameras.json")["cameras"][0];
    ASSERT_TRUE(camera.contains("readout_s"));
    EXPECT_NEAR(camera["readout_s"][1].get<double>(), kReadoutS, 0.1 * kReadoutS);
    EXPECT_LT(rolling.ate_m(), 2 * global.ate_m()) << with_imu;
  }
}

TEST(RollingShutter, AKnownOneIsUsedFromTheStart) {
  SimulatedRun rolling(brisk_recording(0.03, false));
  rolling.options.assignments = {"mapping.rolling_shutter=false"};
  const double ignored_m = rolling.run().ate_m();
  RigCamera camera = rolling.scene.cameras()[0];
  camera.readout_s = {0, 0.03};
  rolling.options.input.calibration = rolling.folder.write("lens.json", Json{{"cameras", {to_json(camera)}}}.dump());
  EXPECT_LT(rolling.run().ate_m(), ignored_m / 2);
}

SimulationOptions ring_recording(int frames) {
  SimulationOptions options = small_recording(frames);
  options.rig.kind = SimulatedRig::kRing;
  options.rig.baseline_m = 0.2;
  return options;
}

TEST(Rigs, FourCamerasWithoutOverlapGiveMetres) {
  SimulatedRun ring(ring_recording(100));
  const Json summary = ring.run().summary();
  EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
  EXPECT_EQ(summary["units"], "metres");
  EXPECT_EQ(ring.json("cameras.json")["images"].size(), 400U);
  EXPECT_LT(ring.ate_m(), 0.003 * ring.path_m());
}

TEST(Rigs, OneThatNeverTurnsAdmitsThatItHasNoScale) {
  SimulationOptions options = ring_recording(25);
  options.motion.kind = SimulatedMotion::kConstantVelocity;
  const Json summary = SimulatedRun(options).run().summary();
  EXPECT_EQ(summary["verdict"], "poor");
  EXPECT_THAT(summary["reasons"].dump(), testing::HasSubstr("turns too little to fix the scale"));
}

TEST(Rigs, AKnockedCameraIsCorrectedAtItsBaseline) {
  SimulationOptions options = small_recording(60);
  options.rig.kind = SimulatedRig::kStereo;
  SimulatedRun rig(options);
  RigCamera knocked = rig.scene.cameras()[1];
  knocked.cam_from_rig = Rigid3{so3_exp({0.001, 0.003, 0}), Vec3::Zero()} * knocked.cam_from_rig;
  rig.options.input.calibration =
      rig.folder.write("rig.json", Json{{"cameras", {to_json(rig.scene.cameras()[0]), to_json(knocked)}}}.dump());
  const double corrected_m = rig.run().ate_m();
  const Rigid3 found = read_calibration_file(rig.options.output / "cameras.json").cameras[1].cam_from_rig;
  EXPECT_LT(so3_log(found.rotation).norm(), 3e-4);
  EXPECT_NEAR(found.translation.norm(), knocked.cam_from_rig.translation.norm(), 1e-9);
  rig.options.assignments = {"correct_calibration=never"};
  EXPECT_GT(rig.run().ate_m(), 5 * corrected_m);
}

TEST(FrontEnds, OrbAndAkazeMapPhotosAndVideo) {
  for (const std::string kind : {"orb", "akaze"}) {
    for (const SimulationOptions& options : {small_photo_set(10), small_recording(30)}) {
      SimulatedRun run(options);
      run.options.assignments = {"features.kind=" + kind};
      EXPECT_EQ(run.run().summary()["verdict"], "good") << kind;
      EXPECT_LT(run.ate_m(), 0.003 * run.path_m()) << kind;
    }
  }
}

TEST(FrontEnds, PhotosJoinAVideoOfTheSamePlace) {
  SimulationOptions filming = small_recording(100);
  filming.motion.kind = SimulatedMotion::kOrbit;
  filming.layout = SimulatedLayout::kEuroc;
  SimulationOptions photographing = small_photo_set(6);
  photographing.motion.start_offset_s = 1.55;
  photographing.rig.width = 900;
  photographing.rig.height = 600;
  SimulatedRun video(filming);
  const SimulatedRun photos(photographing);
  video.options.inputs.push_back(photos.files.input);
  const Json summary = video.run().summary();
  EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
  const Json images = video.json("cameras.json")["images"];
  ASSERT_EQ(images.size(), 106U);
  const auto place = [&](int image) { return Vec3(images[image]["position"].get<std::vector<double>>().data()); };
  const auto truth = [&](int image) {
    return image < 100 ? video.scene.world_from_cam(image).translation
                       : photos.scene.world_from_cam(image - 100).translation;
  };
  const double scale = (truth(99) - truth(0)).norm() / (place(99) - place(0)).norm();
  for (int photo = 100; photo < 106; ++photo)
    EXPECT_NEAR(scale * (place(photo) - place(0)).norm(), (truth(photo) - truth(0)).norm(), 0.02);
}

}  // namespace
}  // namespace cairn
