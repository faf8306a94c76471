#include "mapping/mapper.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/files.h"
#include "mapping/adjustment.h"
#include "mapping/start/start.h"
#include "store/map_file.h"
#include "tests/support/checks.h"
#include "tests/support/exact_map.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

Simulation sparse_tour(SimulatedScene place, int frames, double rate_hz, SimulatedLens lens = SimulatedLens::kPinhole) {
  SimulationOptions options;
  options.scene = place;
  options.frames = frames;
  options.frame_rate_hz = rate_hz;
  options.rig.lens = lens;
  return Simulation(options);
}

Map reconstructed(Map map) {
  reconstruct(map, {});
  if (piece_count(map) > 0) adjust_piece(map, 0, Effort::kThorough, {});
  return map;
}

TEST(Mapper, NeedsNoHelpWithAPlaneOrForwardMotion) {
  for (const auto& [place, method] :
       {std::pair{SimulatedScene::kPlane, "homography"}, {SimulatedScene::kCorridor, "essential"}}) {
    const Simulation scene = sparse_tour(place, 25, 4);
    Map map = exact_tracks_of(scene, 0.3, 10);
    EXPECT_EQ(start_piece(map, 0, {}).method, method);
    map = reconstructed(map);
    EXPECT_GE(frames_of_piece(map, 0).size(), 25U);
    EXPECT_LT(position_error_m(map, scene), 0.006);
  }
}

TEST(Mapper, IgnoresWrongObservationsAndMeasuresTheNoise) {
  const Simulation scene = sparse_tour(SimulatedScene::kRoom, 30, 3, SimulatedLens::kFisheye);
  Map map = exact_tracks_of(scene, 0.35, 10);
  Random random(3);
  for (View& view : map.views) {
    for (Keypoint& keypoint : view.keypoints) {
      if (random.uniform() < 0.15) keypoint.pixel += random_vector(random, 30).head<2>().cast<float>();
    }
  }
  map = reconstructed(map);
  EXPECT_EQ(frames_of_piece(map, 0).size(), 30U);
  EXPECT_LT(position_error_m(map, scene), 0.006);
  EXPECT_NEAR(map.noise_scale * 0.7, 0.35, 0.05);
}

TEST(Mapper, ABreakLeavesTwoPiecesWithTheLargerFirst) {
  const Simulation scene = sparse_tour(SimulatedScene::kRoom, 30, 3);
  Map map = exact_tracks_of(scene, 0.3, 10);
  for (int track = 0, count = static_cast<int>(map.tracks.size()); track < count; ++track) {
    split_track(map, track, [](const Observation& seen) { return seen.view >= 12; });
  }
  compact_tracks(map);
  map = reconstructed(map);
  ASSERT_EQ(piece_count(map), 2);
  EXPECT_EQ(frames_of_piece(map, 0).size(), 18U);
  EXPECT_EQ(frames_of_piece(map, 1).size(), 12U);
}

class LensCorrection : public testing::Test {
 protected:
  Map reconstructed_with(CalibrationSource source, double k1) const {
    Map map = exact_tracks_of(scene, 0.15, 8);
    map.cameras[0].source = source;
    map.cameras[0].intrinsics.model = CameraModel::kRadial;
    map.cameras[0].intrinsics.distortion[0] = k1;
    return reconstructed(map);
  }
  const Simulation scene = sparse_tour(SimulatedScene::kRoom, 60, 3);
};

TEST_F(LensCorrection, ATentativeCalibrationIsCorrectedOnlyIfItIsWrong) {
  const Map wrong = reconstructed_with(CalibrationSource::kTentative, 0.02);
  EXPECT_EQ(wrong.cameras[0].source, CalibrationSource::kCorrected);
  EXPECT_NEAR(wrong.cameras[0].intrinsics.distortion[0], 0, 0.003);
  EXPECT_EQ(reconstructed_with(CalibrationSource::kTentative, 0).cameras[0].source, CalibrationSource::kTentative);
}

TEST(LensCorrectionOfALongDrive, AnErrorThatHardlyShowsInTheCostIsCorrectedForItsDrift) {
  const Simulation scene = sparse_tour(SimulatedScene::kStreet, 110, 3.5);
  Map map = exact_tracks_of(scene, 0.3, 6, 150);
  map.cameras[0].intrinsics.model = CameraModel::kRadial;
  map.cameras[0].intrinsics.distortion[0] = 0.014;
  const double held_m = position_error_m(reconstructed(map), scene);
  map.cameras[0].source = CalibrationSource::kTentative;
  EXPECT_LT(position_error_m(reconstructed(map), scene), held_m / 2);
}

TEST_F(LensCorrection, AGivenCalibrationIsHeldFixed) {
  EXPECT_EQ(reconstructed_with(CalibrationSource::kGiven, 0.02).cameras[0].intrinsics.distortion[0], 0.02);
}

TEST(MapFile, ReadsBackWhatWasWrittenAndRefusesDamage) {
  const ScratchFolder folder;
  Map map = reconstructed(exact_tracks_of(sparse_tour(SimulatedScene::kRoom, 8, 3), 0.3, 8));
  map.views[2].descriptors = {Descriptor{1, 2, 3}};
  map.frames[1].left_out_reason = "text";
  write_map(folder / "a", map);
  write_descriptors(folder / "descriptors", map);
  Map read = read_map(folder / "a");
  read_descriptors(folder / "descriptors", read);
  write_map(folder / "b", read);
  std::string bytes = read_file(folder / "a");
  EXPECT_TRUE(read_file(folder / "b") == bytes);
  EXPECT_EQ(read.views[2].descriptors, map.views[2].descriptors);
  EXPECT_EQ(tracks_seen_by(read, 3), tracks_seen_by(map, 3));
  EXPECT_EQ(read.frames[1].left_out_reason, "text");

  const auto error_reading = [&](const std::string& contents) {
    return error_of([&] { read_map(folder.write("c", contents)); });
  };
  EXPECT_THAT(error_reading(bytes.substr(0, 10)), testing::HasSubstr("damaged"));
  bytes[bytes.size() / 2] ^= 1;
  EXPECT_THAT(error_reading(bytes), testing::HasSubstr("damaged"));
  bytes[8] = 99;
  EXPECT_THAT(error_reading(bytes), testing::HasSubstr("newer cairn"));
}

}  // namespace
}  // namespace cairn
