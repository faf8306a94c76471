#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/log.h"
#include "base/statistics.h"
#include "io/datasets/inspection.h"
#include "io/images/frame_reader.h"
#include "io/trajectories/trajectory_file.h"
#include "tests/io/input_samples.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"
#include "tests/support/sample_bags.h"

namespace cairn {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using Storage = SampleBag::Storage;

constexpr std::int64_t kBagStartNs = 1'700'000'000'000'000'000;
constexpr std::int64_t kBagPeriodNs = 50'000'000;
const Camera kBagLens{CameraModel::kPinhole, 48, 32, 40, 41, 23.5, 15.5};
const Rigid3 kImuFromLeft{so3_exp({0.1, 0.2, 0.3}), {0.01, 0.02, 0.03}};

const std::pair<Storage, std::string> kBagKinds[] = {
    {Storage::kRos1, ""},    {Storage::kRos1, "lz4"},  {Storage::kRos1, "bz2"}, {Storage::kMcap, ""},
    {Storage::kMcap, "lz4"}, {Storage::kMcap, "zstd"}, {Storage::kSqlite, ""},  {Storage::kSqlite, "zstd"}};

/// Frames `first` to `end` - 1 of a stereo rig with an IMU and GPS.
SampleBag rig_bag(Storage storage, const std::string& compression, int first = 0, int end = 12) {
  SampleBag bag(storage, compression);
  bag.add_transform("/tf_static", 0, "/imu", "left", kImuFromLeft);
  bag.add_transform("/tf_static", 0, "left", "right", {Quat::Identity(), {0.1, 0, 0}});
  for (const std::string side : {"right", "left"}) bag.add_camera_info("/" + side + "/camera_info", side, kBagLens);
  for (int i = first; i < end; ++i) {
    const std::int64_t time_ns = kBagStartNs + i * kBagPeriodNs;
    bag.add_image("/right/image_raw", time_ns + 1000, "right", noise_image(48, 32, 100 + i));
    bag.add_image("/left/image_raw", time_ns, "left", noise_image(48, 32, i));
    bag.add_imu("/imu/data", time_ns, {0.1, 0.2, 1.0 * i}, {0, 0, 9.8});
    if (i % 2 == 0) bag.add_fix("/fix", time_ns, {48 + 0.001 * i, 11, 500}, i == 4 ? -1 : 0);
  }
  return bag;
}

class Bags : public testing::Test {
 protected:
  std::filesystem::path saved(const SampleBag& bag) const { return folder.write("a" + bag.extension(), bag.bytes()); }
  Recording open(const SampleBag& bag) const { return open_recording(saved(bag), options); }

  static void expect_sample_pixels(const Recording& recording) {
    FrameReader reader(recording);
    for (int i = count_of(recording.frames) - 1; i >= 0; --i)
      EXPECT_EQ(reader.read(i, {}).grey.at(0).pixels, noise_image(48, 32, i).pixels);
  }

  ScratchFolder folder;
  InputOptions options;
  LogCapture log;
};

TEST_F(Bags, EachKindGivesTheRigItsImagesItsImuAndItsFixes) {
  for (const auto& [storage, compression] : kBagKinds) {
    const Recording recording = open(rig_bag(storage, compression));
    ASSERT_EQ(recording.frames.size(), 12);
    EXPECT_EQ(recording.frames[3].time_ns, kBagStartNs + 3 * kBagPeriodNs);
    expect_sample_pixels(recording);
    EXPECT_EQ(FrameReader(recording).read(5, {}).grey.at(1).pixels, noise_image(48, 32, 105).pixels);
    EXPECT_EQ(recording.cameras.at(1).intrinsics, kBagLens);
    EXPECT_LT((recording.cameras[1].cam_from_rig.centre() - Vec3(0.1, 0, 0)).norm(), 1e-12);
    const Imu imu = recording.imu.value_or(Imu{});
    EXPECT_EQ(imu.samples.at(7).gyro, Vec3(0.1, 0.2, 7));
    EXPECT_LT((imu.calibration.rig_from_imu * (kImuFromLeft * Vec3(1, 2, 3)) - Vec3(1, 2, 3)).norm(), 1e-12);
    const GpsFix fix = recording.frames[3].gps.value_or(GpsFix{});
    EXPECT_NEAR(fix.latitude_deg, 48.003, 1e-9);
    EXPECT_EQ(Vec2(fix.sigma_m, fix.altitude_sigma_m), Vec2(2, 5));
    EXPECT_FALSE(recording.frames[11].gps);
  }
  EXPECT_THAT(log.warnings(), testing::Each(HasSubstr("Assuming gyroscope noise")));
}

TEST_F(Bags, OneThatIsCutShortIsUsedUpToThere) {
  for (const auto& [storage, compression] : kBagKinds) {
    const SampleBag bag = rig_bag(storage, compression);
    for (const std::string& tail : {std::string(), std::string(20'000, '\0')}) {
      if (!tail.empty() && storage == Storage::kSqlite) continue;
      const LogCapture own;
      const std::string bytes = tail.empty() ? bag.bytes().substr(0, bag.bytes().size() * 2 / 3) : bag.bytes() + tail;
      const Recording recording = open_recording(folder.write("cut" + bag.extension(), bytes), options);
      EXPECT_GE(recording.frames.size(), 5) << bag.extension() << compression;
      expect_sample_pixels(recording);
      EXPECT_THAT(own.warnings(), Contains(HasSubstr("is cut short")));
    }
  }
}

TEST_F(Bags, SplitAndCompressedFilesAreOneRecording) {
  for (const Storage storage : {Storage::kMcap, Storage::kSqlite}) {
    const ScratchFolder parts;
    for (const int part : {10, 9, 8}) {
      const SampleBag bag = rig_bag(storage, "", 4 * (part - 8), 4 * (part - 7));
      parts.write(fmt::format("run_{}{}.zstd", part, bag.extension()), SampleBag::compressed("zstd", bag.bytes()));
    }
    const Recording recording = open_recording(parts.path(), options);
    EXPECT_EQ(recording.frames.size(), 12);
    expect_sample_pixels(recording);
    parts.write("other.bag", "");
    EXPECT_THAT(error_of([&] { open_recording(parts.path(), options); }), HasSubstr("holds several bags"));
  }
}

TEST_F(Bags, DamageIsRefusedByNameAndCause) {
  std::string bytes = rig_bag(Storage::kMcap, "").bytes();
  bytes[bytes.size() / 2] ^= 1;
  const auto refusal = [&](const std::string& content) {
    return error_of([&] { open_recording(folder.write("bad.mcap", content), options); });
  };
  EXPECT_THAT(refusal(bytes), HasSubstr("bad.mcap: is damaged: a chunk does not match"));
  EXPECT_THAT(refusal("plain text, and long enough"), HasSubstr("is neither a ROS 1 bag"));
  bytes = rig_bag(Storage::kMcap, "zstd").bytes();
  bytes[8 + 21 + 9 + 16 + 4] = 1;  // The first chunk's size.
  EXPECT_THAT(refusal(bytes), HasSubstr("above the limit of 400 MB"));
}

TEST_F(Bags, AnUnclearChoiceListsTheTopics) {
  SampleBag bag = rig_bag(Storage::kMcap, "");
  bag.add_image("/left/image_rect", kBagStartNs, "left", noise_image(48, 32));
  EXPECT_EQ(open(bag).rig_size(), 2);
  bag.add_image("/rear/image", kBagStartNs, "rear", noise_image(20, 20));
  EXPECT_THAT(error_of([&] { open(bag); }),
              AllOf(HasSubstr("--topics"), HasSubstr("/rear/image (sensor_msgs/Image, 1 messages)")));
  EXPECT_THAT(inspection_text(inspect_input({saved(bag)}, options, false)),
              HasSubstr("/fix: 6 of sensor_msgs/NavSatFix"));
  options.topics = {"right/image_raw", "/left/image_raw"};
  EXPECT_LT((open(bag).cameras.at(1).cam_from_rig.centre() - Vec3(-0.1, 0, 0)).norm(), 1e-12);
  EXPECT_THAT(inspection_text(inspect_input({saved(bag)}, options, false)), HasSubstr("used as camera 1"));
  options.topics = {"/nothing"};
  EXPECT_THAT(error_of([&] { open(bag); }), HasSubstr("has no topic /nothing"));
}

TEST_F(Bags, ARectifiedPairTakesItsBaselineFromCameraInfoAndAnImuMayComeInHalves) {
  SampleBag bag(Storage::kRos1);
  Camera raw = kBagLens;
  raw.distortion[0] = -0.2;
  for (const int camera : {1, 2}) {
    bag.add_camera_info(fmt::format("/infra{}/camera_info", camera), "infra1", raw, 0.05 * (camera - 1));
    bag.add_image(fmt::format("/infra{}/image_rect_raw", camera), 0, "infra1", noise_image(48, 32));
  }
  for (int i = 0; i < 4; ++i) {
    bag.add_imu("/gyro/sample", (4 + i) * kNsPerSecond, {1, 0, 0}, Vec3::Zero());
    bag.add_imu("/accel/sample", (3 + 2 * i) * kNsPerSecond, Vec3::Zero(), {2.0 * i, 0, 1});
  }
  const Recording recording = open(bag);
  EXPECT_EQ(recording.cameras.at(1).intrinsics, kBagLens);
  EXPECT_EQ(recording.cameras[1].cam_from_rig.translation, Vec3(-0.05, 0, 0));
  EXPECT_EQ(recording.imu.value_or(Imu{}).samples.at(0).accel, Vec3(1, 0, 1));
  EXPECT_EQ(recording.frames[0].time_ns, 5 * kNsPerSecond);
  EXPECT_THAT(log.warnings(), Contains(HasSubstr("timed by their arrival")));
}

TEST_F(Bags, EachEncodingGivesItsColour) {
  const auto tiled = [](const std::string& even, const std::string& odd) {
    std::string data;
    for (int pair = 0; pair < 16 * 8; ++pair) data += pair / 8 % 2 == 0 ? even : odd;
    return data;
  };
  ColourImage flat(16, 16);
  flat.pixels.assign(flat.pixels.size(), {200, 100, 50});
  write_image(folder / "flat.png", flat);
  const std::map<std::string, std::string> data_of = {
      {"rgb8", tiled("\xc8\x64\x32\xc8\x64\x32", "\xc8\x64\x32\xc8\x64\x32")},
      {"bgra8", tiled("\x32\x64\xc8\xff\x32\x64\xc8\xff", "\x32\x64\xc8\xff\x32\x64\xc8\xff")},
      {"bayer_rggb8", tiled("\xc8\x64", "\x64\x32")},
      {"bayer_gbrg16", tiled("\x01\x64\x01\x32", "\x01\xc8\x01\x64")},
      {"yuv422", tiled("\x5b\x7b\xaf\x7b", "\x5b\x7b\xaf\x7b")},
      {"yuv422_yuy2", tiled("\x7b\x5b\x7b\xaf", "\x7b\x5b\x7b\xaf")},
      {"bgr8; png compressed bgr8", read_file(folder / "flat.png")}};
  for (const auto& [encoding, data] : data_of) {
    SampleBag bag(Storage::kMcap);
    bag.add_image(encoding.size() > 20 ? "/image/compressed" : "/image", 1, "camera", encoding, 16, 16, data);
    const Recording recording = open(bag);
    const ColourImage colour = FrameReader(recording).read(0, {.colour = true}).colour;
    ASSERT_FALSE(colour.empty()) << encoding;
    for (const Rgb& pixel : {colour.at(0, 0), colour.at(7, 8), colour.at(8, 7), colour.at(15, 15)})
      EXPECT_LT((Vec3(pixel[0], pixel[1], pixel[2]) - Vec3(200, 100, 50)).norm(), 3) << encoding;
  }
}

TEST_F(Bags, DepthIsMovedIntoTheColourCamerasView) {
  SampleBag bag(Storage::kSqlite);
  bag.add_camera_info("/color/camera_info", "color", kBagLens);
  bag.add_camera_info("/depth/camera_info", "depth", kBagLens);
  bag.add_transform("/tf_static", 0, "color", "depth", {Quat::Identity(), {0.25, 0, 0}});
  bag.add_image("/color/image_raw", kBagStartNs, "color", noise_image(48, 32));
  Image<std::uint16_t> wall = flat_wide_image(48, 32, 2000);
  wall.at(20, 10) = 1000;
  write_image(folder / "wall.png", wall);
  bag.add_image("/depth/image_raw/compressedDepth", kBagStartNs + 9'000'000, "depth", "16UC1; compressedDepth png", 48,
                32, std::string(12, '\0') + read_file(folder / "wall.png"));
  const Recording recording = open(bag);
  const FloatImage depth_m = FrameReader(recording).read(0, {.depth = true}).depth_m;
  ASSERT_FALSE(depth_m.empty());
  EXPECT_FLOAT_EQ(depth_m.at(30, 10), 1);
  EXPECT_FLOAT_EQ(depth_m.at(31, 10), 2);
  EXPECT_EQ(depth_m.at(25, 10), 0);  // Hidden from the depth camera.
  EXPECT_EQ(depth_m.at(4, 20), 0);
}

TEST_F(Bags, GivePosesOdometryPathsAndChainsOfTransforms) {
  for (const Storage storage : {Storage::kRos1, Storage::kMcap}) {
    SampleBag bag(storage);
    const auto pose = [](double step) { return Rigid3{so3_exp({0, 0, 0.1 * step}), {step, 0, 0}}; };
    bag.add_transform("/tf_static", 0, "base", "camera", kImuFromLeft);
    for (int i = 1; i <= 5; ++i) {
      const std::int64_t time_ns = i * kNsPerSecond;
      bag.add("pose", "geometry_msgs/PoseStamped", bag.message().header(time_ns, "map").pose(pose(i)));
      bag.add("/odom", "nav_msgs/Odometry", bag.message().header(time_ns, "odom").text("base").pose(pose(i)));
      SampleMessage path = bag.message().header(time_ns, "map").put(i);
      for (int j = 1; j <= i; ++j) path.header(j * kNsPerSecond, "map").pose(pose(j + 5 - i));
      bag.add("/path", "nav_msgs/Path", path);
      bag.add_transform("/tf", time_ns, "odom", "base", pose(i));
      if (i % 2 == 1) bag.add_transform("/tf", time_ns, "map", "odom", {Quat::Identity(), {0, 1.0 * i, 0}});
    }
    const std::string file = saved(bag);
    for (const char* topic : {":/pose", ":odom", ":/path", ":/tf:odom.base"}) {
      const Trajectory trajectory = read_trajectory(file + topic);
      ASSERT_EQ(trajectory.poses.size(), 5) << topic;
      EXPECT_EQ(trajectory.poses[1].time_ns, 2 * kNsPerSecond);
      EXPECT_LT((trajectory.poses[1].world_from_cam * Vec3::Ones() - pose(2) * Vec3::Ones()).norm(), 1e-12) << topic;
    }
    const Rigid3 chained = read_trajectory(file + ":/tf:map.camera").poses.at(1).world_from_cam;
    EXPECT_LT((chained * Vec3::Ones() - (pose(2) * (kImuFromLeft * Vec3::Ones()) + Vec3(0, 2, 0))).norm(), 1e-12);
    EXPECT_THAT(error_of([&] { read_trajectory(file); }),
                HasSubstr(":/odom :/path :/pose :/tf:odom.base :/tf:map.odom"));
  }
}

}  // namespace
}  // namespace cairn
