// Whole runs on public recordings, which guard the manual's figures. data/README.md says where they are expected.
#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>

#include "io/text/json_file.h"
#include "io/trajectories/trajectory_file.h"
#include "io/video/video_file.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

fs::path real_data_folder() {
  const char* given = std::getenv("CAIRN_REAL_DATA");
  return given != nullptr ? given : source_folder().parent_path() / "shared" / "data";
}

/// NAME.mkv holds the images of a folder NAME, and NAME.frames their names.
void unpack_images(const fs::path& packed, const fs::path& folder) {
  VideoContents contents;
  VideoFile video(packed, &contents);
  std::ifstream names(fs::path(packed).replace_extension(".frames"));
  int index = 0;
  for (std::string name; names >> name;)
    write_image(folder / name, video.read(contents.frames.at(index++).packet, {}).grey);
}

class RealData : public testing::Test {
 protected:
  void SetUp() override {
    if (!fs::is_directory(data)) GTEST_SKIP() << "The public recordings are not in " << data << ". See data/README.md.";
  }

  /// A copy of a set in its publisher's layout.
  fs::path unpacked(const std::string& set) const {
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(data / set)) {
      fs::path copy = folder / set / entry.path().lexically_relative(data / set);
      fs::create_directories(copy.parent_path());
      if (copy.extension() == ".mkv") {
        unpack_images(entry, copy.replace_extension());
      } else if (entry.is_regular_file() && copy.extension() != ".frames") {
        fs::copy_file(entry, copy);
      }
    }
    return folder / set;
  }

  Json run(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), {"run", "-o", folder / "run"});
    const ProgramResult result = run_cairn(arguments);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return read_json(folder / "run/summary.json");
  }

  /// Every frame is posed and trusted, with no larger ATE, in the ground truth's units.
  void expect_good(const std::vector<std::string>& arguments, double max_ate) const {
    const Json summary = run(arguments);
    EXPECT_EQ(summary["verdict"], "good") << summary["reasons"];
    EXPECT_LT(read_json(folder / "run/metrics.json")["final"]["ate"]["translation"]["rmse"], max_ate);
  }

  void expect_good_photos(const std::string& set, double max_ate, std::vector<std::string> flags = {}) const {
    flags.insert(flags.end(), {data / set / "images", "--groundtruth", data / set / "groundtruth.txt"});
    expect_good(flags, max_ate);
  }

  const fs::path data = real_data_folder();
  const ScratchFolder folder;
};

TEST_F(RealData, CalibratedPhotos) { expect_good_photos("fountain", 0.0028, {"--calib", data / "fountain/K.txt"}); }
TEST_F(RealData, PhotosOfRepeatedWindows) { expect_good_photos("castle", 0.04); }
TEST_F(RealData, ALongLensWithoutExif) { expect_good_photos("dinosaur", 0.006); }
TEST_F(RealData, ExifThatResizingHasFalsified) { expect_good_photos("resized-exif", 0.006); }
TEST_F(RealData, ATurntableFromAHandHeldCamera) { expect_good_photos("head", 0.04); }
TEST_F(RealData, AStereoDrive) { expect_good({unpacked("kitti-06-stereo")}, 0.04); }
TEST_F(RealData, StereoAndAnImu) { expect_good({unpacked("euroc-mh01")}, 0.006); }

TEST_F(RealData, TaggedPanoramas) {
  EXPECT_EQ(run({data / "flat-360/images"})["verdict"], "good");
  EXPECT_EQ(read_json(folder / "run/cameras.json")["cameras"][0]["model"], "equirectangular");
}

TEST_F(RealData, AnActionCamerasChessboard) {
  EXPECT_EQ(
      run_cairn({"calibrate", data / "chessboard/images", "--board", "8x6", "-o", folder / "lens.json"}).exit_code, 0);
  EXPECT_NEAR(read_json(folder / "lens.json")["cameras"][0]["fx"].get<double>(), 560, 8);  // As OpenCV finds it.
}

TEST_F(RealData, ADriveThatClosesALoop) {
  expect_good({unpacked("kitti-00-loop")}, 2);
  EXPECT_FALSE(read_json(folder / "run/stages/loops/stage.json")["accepted"].empty());
}

TEST_F(RealData, AWalkThatTrackingTears) {
  const fs::path set = unpacked("hololens");
  expect_good({set / "images", "--calib", set / "K.txt", "--groundtruth", set / "groundtruth.txt"}, 0.12);
}

TEST_F(RealData, ADashCameraAmongCarsDrivesForwards) {
  EXPECT_EQ(run({data / "dashcam/clip.mp4", "--calib", data / "dashcam/K.txt"})["verdict"], "good");
  const std::vector<StampedPose> poses = read_trajectory(folder / "run/trajectory.txt").poses;
  for (std::size_t i = 1; i < poses.size(); ++i)
    EXPECT_GT((poses[i - 1].world_from_cam.inverse() * poses[i].world_from_cam).translation.z(), 0) << i;
}

TEST_F(RealData, LikeStoreysStayApart) {
  const Json summary = run({data / "stairs/images.mkv"});
  EXPECT_EQ(summary["verdict"], "partial") << summary["reasons"];
  EXPECT_EQ(summary["frames_posed"], 181);
}

TEST_F(RealData, ACartonWithLikeSidesIsRightOrDoubted) {
  const Json summary = run({data / "carton/images", "--groundtruth", data / "carton/groundtruth.txt"});
  const double ate = read_json(folder / "run/metrics.json")["final"]["ate"]["translation"]["rmse"];
  EXPECT_TRUE(summary["verdict"] == "poor" || ate < 0.2) << ate;
}

TEST_F(RealData, AVideosPacketsAreToldFromItsFrames) {
  const fs::path videos = data.parent_path() / "files/videos";
  if (!fs::is_directory(videos)) GTEST_SKIP() << "The sample videos are not in " << videos;
  for (const auto& [name, count, duration_s] : {std::tuple{"fields.mts", 14, 0.52},
                                                {"joined.ts", 60, 2.36},
                                                {"repeated-stamp.mkv", 60, 3.52},
                                                {"hidden-frame.webm", 60, 2.36}}) {
    VideoContents contents;
    VideoFile video(videos / name, &contents);
    ASSERT_EQ(contents.frames.size(), count) << name;
    EXPECT_NEAR(contents.frames.back().time_ns / 1e9, duration_s, 1e-6) << name;
    for (int i = count - 1; i >= 0; --i) {
      EXPECT_FALSE(video.read(contents.frames[i].packet, {}).grey.empty());
      EXPECT_TRUE(i == 0 || contents.frames[i - 1].time_ns < contents.frames[i].time_ns);
    }
  }
  const ColourImage source = read_image(videos / "hlg-source.png", {.colour = true}).colour;
  const ColourImage shown = VideoFile(videos / "hlg.mov").read(0, {.colour = true}).colour;
  double error = 0;
  for (std::size_t i = 0; i < 3 * source.pixels.size(); ++i)
    error += std::abs(source.pixels[i / 3][i % 3] - shown.pixels.at(i / 3)[i % 3]);
  EXPECT_LT(error / (3 * source.pixels.size()), 8);
}

/// The figures are evo 1.36.5's.
TEST_F(RealData, PosesInBagsScoreAsEvoScoresThem) {
  const fs::path bags = unpacked("pose-bags");
  ASSERT_EQ(std::system(("find '" + bags.string() + "' -name '*.xz' -exec unxz {} +").c_str()), 0);
  const auto ate_m = [&](const char* reference, const char* estimate) {
    const ProgramResult result = run_cairn({"eval", bags / reference, bags / estimate, "--json"});
    return Json::parse(result.out)["ate"]["translation"]["rmse"].get<double>();
  };
  EXPECT_NEAR(ate_m("ROS_example.bag:groundtruth", "ROS_example.bag:ORB-SLAM"), 5.509938, 1e-6);
  EXPECT_NEAR(ate_m("nav2_turtlebot.mcap:/odom", "nav2_turtlebot.mcap:/amcl_pose"), 0.512301, 1e-6);
  EXPECT_NEAR(ate_m("tf_example.bag", "tf_example:/tf:odom.base_footprint"), 0, 1e-9);
}

}  // namespace
}  // namespace cairn
