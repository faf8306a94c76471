#include <gmock/gmock.h>

#include "base/log.h"
#include "io/datasets/ground_truth.h"
#include "io/images/depth_file.h"
#include "io/images/frame_reader.h"
#include "tests/io/images/encoded_images.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::Contains;
using testing::HasSubstr;

class OtherLayouts : public testing::Test {
 protected:
  void add_colour(const std::string& name, int width = 60, int height = 40) {
    write_image(folder / name, noise_image(width, height, ++seed));
  }
  void add_depth(const std::string& name, std::uint16_t units, int width = 60, int height = 40) {
    write_image(folder / name, flat_wide_image(width, height, units));
  }
  Recording open(const std::string& input = "") const { return open_recording(folder / input, options); }

  static float middle_depth_m(const Recording& recording, int frame) {
    const FloatImage depth_m = FrameReader(recording).read(frame, {.depth = true}).depth_m;
    return depth_m.empty() ? 0 : depth_m.at(depth_m.width / 2, depth_m.height / 2);
  }

  ScratchFolder folder;
  InputOptions options;
  LogCapture log;
  std::uint64_t seed = 0;
};

TEST_F(OtherLayouts, SevenScenesHasOneFrameForEachColourAndDepth) {
  for (int i = 0; i < 3; ++i) {
    add_colour(fmt::format("seq-01/frame-00000{}.color.png", i));
    add_depth(fmt::format("seq-01/frame-00000{}.depth.png", i), i == 2 ? 65535 : 1501 + i);
  }
  folder.write("camera-intrinsics.txt", "50 0 30\n0 50 20\n0 0 1\n");
  for (const char* input : {"", "seq-01"}) {
    const Recording recording = open(input);
    EXPECT_EQ(recording.frames.size(), 3);
    EXPECT_EQ(recording.cameras.at(0).intrinsics.fx, 50);
    EXPECT_FLOAT_EQ(middle_depth_m(recording, 1), 1.502F);
    EXPECT_EQ(middle_depth_m(recording, 2), 0);
  }
  EXPECT_THAT(log.warnings(), Contains(HasSubstr("millimetres are assumed")));
  options.predates_bags = true;
  EXPECT_EQ(open().frames.size(), 6);
}

TEST_F(OtherLayouts, ScanNetsSmallerDepthIsRegistered) {
  for (const int i : {0, 2, 10}) {
    add_colour(fmt::format("color/{}.jpg", i), 129, 96);
    add_depth(fmt::format("depth/{}.png", i), 1000 + i, 64, 48);
  }
  folder.write("intrinsic/intrinsic_color.txt", "117 0 64 0\n0 117 48 0\n0 0 1 0\n0 0 0 1\n");
  folder.write("intrinsic/intrinsic_depth.txt", "57 0 32 0\n0 57 24 0\n0 0 1 0\n0 0 0 1\n");
  folder.write("intrinsic/extrinsic_depth.txt", "1 0 0 0\n0 1 0 0\n0 0 1 0.5\n0 0 0 1\n");
  const Recording recording = open();
  EXPECT_FLOAT_EQ(middle_depth_m(recording, 2), 1.51F);
  EXPECT_THAT(log.warnings(), testing::IsEmpty());
}

TEST_F(OtherLayouts, TheDepthsUnitAndSizeAreInferred) {
  for (const float units : {1.25F, 1250.0F}) {
    add_colour("images/1.png");
    folder.write("depth/1.npy", npy_of("<f4", "(20, 30, 1)", std::vector(600, units)));
    EXPECT_FLOAT_EQ(middle_depth_m(open(), 0), 1.25F);
  }
  std::filesystem::remove(folder / "depth/1.npy");
  add_depth("depth/1.png", 6255);
  EXPECT_FLOAT_EQ(middle_depth_m(open(), 0), 1.251F);
  add_colour("depth/1.png");  // A picture of depth.
  EXPECT_FALSE(open().has_depth());
}

TEST_F(OtherLayouts, AssociationsAndStampedNamesPairByTime) {
  for (const char* time : {"1305031102.175", "1305031102.211"}) add_colour(fmt::format("rgb/{}.png", time));
  add_depth("depth/1305031102.120.png", 4001);
  add_depth("depth/1305031102.226.png", 5001);
  EXPECT_EQ(open().frames.at(1).time_ns, 1'305'031'102'211'000'000);
  EXPECT_FLOAT_EQ(middle_depth_m(open(), 1), 1.0002F);
  folder.write("associations.txt", "7.1 depth/1305031102.120.png 7.0 rgb/1305031102.211.png\n");
  EXPECT_EQ(open().frames.at(0).time_ns, 7 * kNsPerSecond);
  EXPECT_FLOAT_EQ(middle_depth_m(open(), 0), 0.8002F);
}

TEST_F(OtherLayouts, DepthFilesOfEachKindGiveTheirValues) {
  const std::vector<float> values{1.5F, 2, NAN, -1, INFINITY, 0.25F};
  const std::vector<float> expected{1.5F, 2, 0, 0, 0, 0.25F};
  const std::string stored(reinterpret_cast<const char*>(values.data()), 24);
  write_float_tiff(folder / "a.tiff", 3, values);
  folder.write("a.exr", exr_of_rows("Z", 3, 2, stored));
  folder.write("a.npy", npy_of<double>("<f8", "(2, 3)", {1.5, -1, 2, INFINITY, NAN, 0.25}, true));
  folder.write("half.npy", npy_of<std::uint16_t>(">f2", "(1, 2, 3)", {0x3e, 0x40, 0x7e, 0xbc, 0x7c, 0x34}));
  for (const char* name : {"a.tiff", "a.exr", "a.npy", "half.npy"})
    EXPECT_EQ(read_depth_file(folder / name).units.pixels, expected) << name;
  EXPECT_THAT(error_of([&] { read_depth_file(folder.write("b.npy", npy_of("<f4", "(60000, 60000)", values))); }),
              HasSubstr("b.npy: is cut short"));
  EXPECT_THAT(error_of([&] { read_image(folder / "a.tiff"); }), HasSubstr("only depth images may"));
}

TEST_F(OtherLayouts, AKittiDriveIsItsFirstPairWithOxtsAsTruth) {
  std::string calibration = "calib_time: 09-Jan-2012 13:57:47\ncorner_dist: 9.95e-02\n";
  for (int camera = 0; camera < 4; ++camera) {
    calibration += fmt::format(
        "S_0{0}: 70 50\nK_0{0}: 55 0 35 0 55 25 0 0 1\nD_0{0}: -0.3 0 0 0 0\nR_0{0}: 1 0 0 0 1 0 0 0 1\nT_0{0}: {1} 0 "
        "0\n"
        "S_rect_0{0}: 60 40\nR_rect_0{0}: 1 0 0 0 1 0 0 0 1\nP_rect_0{0}: 50 0 30 {2} 0 50 20 0 0 0 1 0\n",
        camera, -0.5 * camera, -25 * camera);
    for (const int frame : {0, 1}) add_colour(fmt::format("drive/image_0{}/data/000000000{}.png", camera, frame));
  }
  for (const std::string sensor : {"image_00", "image_01", "image_02", "image_03", "oxts"})
    folder.write("drive/" + sensor + "/timestamps.txt",
                 "2011-09-26 13:02:25.964389445\n2011-09-26 13:02:26.074389147\n");
  folder.write("drive/oxts/data/0000000000.txt", "49 8 116 0 0 0 1 2 3\n");
  folder.write("drive/oxts/data/0000000001.txt", "49.00001 8 116 0 0 1.5707963268 1 2 3\n");
  folder.write("calib_cam_to_cam.txt", calibration);
  folder.write("calib_imu_to_velo.txt", "calib_time: 25-May-2012 16:47:16\nR: 1 0 0 0 1 0 0 0 1\nT: -2 0 0\n");
  folder.write("calib_velo_to_cam.txt", "calib_time: 15-Mar-2012 11:37:16\nR: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 0\n");
  const Recording recording = open();
  ASSERT_EQ(recording.cameras.size(), 2);
  EXPECT_EQ(recording.cameras[1].cam_from_rig.translation, Vec3(-0.5, 0, 0));
  EXPECT_EQ(recording.frames.at(0).time_ns, 1'317'042'145'964'389'445);
  EXPECT_FALSE(recording.frames[0].gps);
  const Rigid3 pose = find_ground_truth(folder / "drive", options).value_or(Trajectory{}).poses.at(1).world_from_cam;
  EXPECT_LT((pose * Vec3(0, 0, 1) - Vec3(0, 1.112 + 3, 0)).norm(), 0.002);
  for (const char* name : {"0/data/0000000000", "1/data/0000000000"})
    add_colour(fmt::format("drive/image_0{}.png", name), 70, 50);
  EXPECT_EQ(open("drive").cameras.at(1).intrinsics.distortion[0], -0.3);
}

TEST_F(OtherLayouts, SmallerCopiesOfAProjectAreLeftAndAbsurdTimesAreNamed) {
  for (const char* name : {"images/a.png", "images/b.png", "images_2/a.png", "images_4/b.png"}) add_colour(name);
  folder.write("times.txt", "0.00001\n0.00004\n");
  EXPECT_THAT(first_image_names(open().frames), testing::ElementsAre("images/a.png", "images/b.png"));
  EXPECT_THAT(log.warnings(), Contains(HasSubstr("at 33333 a second")));
}

}  // namespace
}  // namespace cairn
