#include "io/datasets/recording_reader.h"

#include <gmock/gmock.h>

#include "base/log.h"
#include "io/datasets/ground_truth.h"
#include "io/images/frame_reader.h"
#include "tests/io/input_samples.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

class InputFolder : public testing::Test {
 protected:
  ~InputFolder() override { EXPECT_THAT(log.warnings(), Each(Not(HasSubstr(folder.path().string())))); }

  void add_image(const std::string& name, int width = 120, int height = 80) {
    write_image(folder / name, noise_image(width, height, ++seed));
  }

  /// Two views of a wall, the right one shifted by 6 pixels.
  void add_pair(const std::string& left_name, const std::string& right_name) {
    const GreyImage left = noise_image(120, 80, ++seed);
    GreyImage right = left;
    std::rotate(right.pixels.begin(), right.pixels.begin() + 6, right.pixels.end());
    write_image(folder / left_name, left);
    write_image(folder / right_name, right);
  }

  void add_kitti(int first_camera) {
    std::string projections;
    for (int i = 0; i < 4; ++i)
      projections += fmt::format("P{}: 100 0 60 {} 0 100 40 0 0 0 1 0\n", i, i / 2 * 6 - i % 2 * 50);
    folder.write("sequences/03/calib.txt", projections);
    folder.write("sequences/03/times.txt", "0.000000e+00\n1.040000e-01\n2.080000e-01\n");
    folder.write("poses/03.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 0 0 1 0 0 0 0 1 1\n1 0 0 0 0 1 0 0 0 0 1 2\n");
    for (int i = 0; i < 3; ++i) {
      add_pair(fmt::format("sequences/03/image_{}/00000{}.png", first_camera, i),
               fmt::format("sequences/03/image_{}/00000{}.png", first_camera + 1, i));
    }
  }

  /// The first camera sits 1 m up the body's z axis, turned a quarter about it.
  void add_asl() {
    for (const int camera : {0, 1}) {
      folder.write(fmt::format("mav0/cam{}/data.csv", camera),
                   "#timestamp [ns],filename\r\n1000,a.png\r\n50001000,b.png\r\n");
      folder.write(fmt::format("mav0/cam{}/sensor.yaml", camera),
                   "T_BS:\n  data: " + quarter_turn_rows(0, 0.1 * camera, 1) +
                       "\nresolution: [120, 80]\nintrinsics: [100, 100, 60, 40]\ndistortion_model: radial-tangential\n"
                       "distortion_coefficients: [0.01, 0, 0, 0]\n");
    }
    add_pair("mav0/cam0/data/a.png", "mav0/cam1/data/a.png");
    add_pair("mav0/cam0/data/b.png", "mav0/cam1/data/b.png");
    folder.write("mav0/imu0/data.csv", "#timestamp [ns],wx,wy,wz,ax,ay,az\n0,0,0,0,0,0,9.8\n5000000,0,0,0,0,0,9.8\n");
    folder.write("mav0/imu0/sensor.yaml", "sensor_type: imu\ngyroscope_noise_density: 0.5\n");
    folder.write("mav0/mocap0/data.csv",
                 "#timestamp [ns],px,py,pz,qw,qx,qy,qz\n1000,5,0,0,1,0,0,0\n50001000,6,0,0,1,0,0,0\n");
  }

  void add_tum() {
    folder.write("rgb.txt", "# file: 'rgbd_dataset_freiburg2_room.bag'\n10.000 rgb/a 1.png\n10.033 rgb\\b.png\n");
    folder.write("depth.txt", "9.985 depth/far.png\n10.004 depth/a.png\n");
    add_image("rgb/a 1.png", 640, 480);
    add_image("rgb/b.png", 640, 480);
    write_image(folder / "depth/a.png", flat_wide_image(640, 480, 10000));
  }

  Recording open() const { return open_recording(folder.path(), options); }
  std::string open_error() const {
    return error_of([&] { open(); });
  }
  Trajectory truth(const std::string& input = "") const {
    return find_ground_truth(folder / input, options).value_or(Trajectory{});
  }

  static std::vector<std::string> first_names(const Recording& recording) {
    std::vector<std::string> names;
    names.reserve(recording.frames.size());
    for (const FrameSource& frame : recording.frames) names.push_back(frame.images[0].name);
    return names;
  }

  ScratchFolder folder;
  InputOptions options;
  LogCapture log;
  std::uint64_t seed = 0;
};

TEST_F(InputFolder, PhotosComeInNaturalOrderWithoutClutter) {
  for (const char* name : {"img10.JPG", "img2.png", "côté sud/a.jpeg", "._img2.png", "__MACOSX/b.png", "out/plot.png"})
    add_image(name);
  for (const char* name : {"notes.txt", "img2.CR2", "img3.heic", "img4.jpg", "out/manifest.json", "out/log.txt"})
    folder.write(name, "x");
  fs::create_directory_symlink(folder.path(), folder / "circle");
  fs::create_symlink(folder / "img2.png", folder / "link.png");
  const Recording recording = open();
  EXPECT_THAT(first_names(recording), ElementsAre("côté sud/a.jpeg", "img2.png", "img10.JPG", "link.png"));
  EXPECT_EQ(recording.frames[2].time_ns, 4 * kNsPerSecond);
  EXPECT_FALSE(recording.is_sequence);
  EXPECT_EQ(recording.skipped.size(), 2);
  EXPECT_THAT(log.warnings(), AllOf(Contains(HasSubstr("img3.heic: is no image")), Contains(HasSubstr("img4.jpg")),
                                    Contains(HasSubstr("img2.png and link.png"))));
}

TEST_F(InputFolder, PhotosShareACameraBySizeAndLens) {
  write_jpeg_with_exif(folder / "0.jpg", noise_image(72, 48), sample_exif(1, 50));
  write_jpeg_with_exif(folder / "1.jpg", noise_image(72, 48), sample_exif(6, 50));
  write_jpeg_with_exif(folder / "2.jpg", noise_image(72, 48), sample_exif(1, 24));
  add_image("3.png", 72, 48);
  add_image("4.png", 48, 72);
  const Recording recording = open();
  ASSERT_EQ(recording.cameras.size(), 4);
  EXPECT_EQ(recording.frames[1].images[0].camera, 0);
  EXPECT_EQ(recording.frames[1].images[0].exif_orientation, 6);
  EXPECT_TRUE(recording.frames[1].gps.has_value());
  EXPECT_EQ(recording.cameras[1].source, CalibrationSource::kExif);
  EXPECT_NEAR(recording.cameras[1].intrinsics.fx, 48, 0.01);
  EXPECT_EQ(recording.cameras[2].source, CalibrationSource::kGuessed);
  EXPECT_EQ(recording.cameras[3].intrinsics.cx, 23.5);
}

TEST_F(InputFolder, ACalibrationCoversOnlyImagesOfItsSize) {
  add_image("a.png");
  add_image("b.png", 80, 120);
  options.calibration = folder.write("K.txt", "100 0 60\n0 100 40\n0 0 1");
  const Recording recording = open();
  EXPECT_EQ(recording.cameras.at(0).source, CalibrationSource::kGiven);
  EXPECT_EQ(recording.cameras.at(1).source, CalibrationSource::kGuessed);
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("b.png")));
  for (const char* matrix : {"200 0 120\n0 200 80\n0 0 1", "50 0 30\n0 50 20\n0 0 1"}) {
    folder.write("K.txt", matrix);
    EXPECT_THAT(open_error(), HasSubstr("does not match the image size"));
  }
  options.calibration = "tum-fr1";
  EXPECT_THAT(open_error(), HasSubstr("a.png is 120 x 80 pixels, but the calibration is for 640 x 480"));
}

TEST_F(InputFolder, SeveralFilesAreOneSetOfPhotos) {
  for (const char* name : {"b/1.png", "a/1.png", "a/2.png"}) add_image(name);
  const std::vector<fs::path> files = {folder / "b/1.png", folder / "a/1.png", folder / "b/1.png"};
  EXPECT_THAT(first_names(open_recording(files, options)), ElementsAre("a/1.png", "b/1.png"));
}

TEST_F(InputFolder, UnusableInputAndOptionsAreNamed) {
  EXPECT_THAT(open_error(), HasSubstr("holds no images"));
  folder.write("a.heic", "x");
  EXPECT_THAT(open_error(), AllOf(HasSubstr("no usable image"), HasSubstr("Convert it")));
  add_image("b.png");
  for (const auto& [sensors, cause] :
       {std::pair{"stereo", "a second camera"}, {"rgbd", "depth images"}, {"mono-imu", "an IMU"}}) {
    options.sensors = sensors;
    EXPECT_THAT(open_error(), HasSubstr(fmt::format("--sensors {} needs {}", sensors, cause)));
  }
  options.sensors = "";
  for (const char* range : {"1", "a:b", "-1:", "1:1", "2:", "0:1:2"}) {
    options.frames = range;
    EXPECT_THAT(open_error(), HasSubstr("--frames"));
  }
}

TEST_F(InputFolder, NamedGroundTruthTakesItsImagesTimes) {
  for (const char* name : {"images/1.png", "images/2.png", "images/10.png"}) add_image(name);
  folder.write("groundtruth.txt", "10.png 7 0 0 0 0 0 1\n2.png 5 0 0 0 0 0 1\nother.png 1 0 0 0 0 0 1\n");
  options.frames = "1:";
  for (const char* input : {"images", ""}) {
    ASSERT_EQ(truth(input).poses.size(), 2);
    EXPECT_EQ(truth(input).poses[1].time_ns, open_recording(folder / input, options).frames.at(1).time_ns);
    EXPECT_EQ(truth(input).poses[1].world_from_cam.translation.x(), 7);
  }
  folder.write("groundtruth.txt", "other.png 1 0 0 0 0 0 1\n");
  EXPECT_THAT(truth().poses, IsEmpty());
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("names none of the input's images")));
}

TEST_F(InputFolder, TimesBesideTheFramesCountWhenTheFolderAboveIsGiven) {
  add_image("images/0.png");
  add_image("images/1.png");
  folder.write("images/times.txt", "0.5\n0.6\n");
  EXPECT_EQ(open().frames.at(1).time_ns, 600'000'000);
}

TEST_F(InputFolder, AnImuNeedsFramesWithTimes) {
  add_image("0.png");
  add_image("1.png");
  options.imu_file = folder.write("imu.csv", "100.00,0,0,0,0,0,9.8\n100.01,0,0,0,0,0,9.8\n");
  EXPECT_THAT(open_error(), HasSubstr("times.txt"));
  folder.write("times.txt", "0,5\n0,6\n");
  EXPECT_THAT(open_error(), AllOf(HasSubstr("clocks do not overlap"), HasSubstr("from 0.500 to 0.600")));
  fs::remove(folder / "times.txt");
  fs::rename(folder / "0.png", folder / "100.00.png");
  fs::rename(folder / "1.png", folder / "100.05.png");
  const Recording recording = open();
  EXPECT_EQ(recording.frames.at(1).time_ns, 100'050'000'000);
  EXPECT_EQ(recording.imu.value_or(Imu{}).samples.size(), 2);
  EXPECT_FALSE(recording.imu.value_or(Imu{}).calibration.has_extrinsics);
  EXPECT_THAT(log.warnings(), Contains(HasSubstr("Assuming gyroscope noise 0.001")));
}

TEST_F(InputFolder, LeftAndRightFoldersPairByNumberAndMustNotBeSwapped) {
  for (int i = 0; i < 3; ++i) add_pair(fmt::format("Left/l{}.png", i), fmt::format("Right/r{}.png", i));
  fs::remove(folder / "Right/r1.png");
  EXPECT_FALSE(open().is_stereo());
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("not calibrated")));
  const std::string lens = R"("model": "pinhole", "fx": 100, "fy": 100, "cx": 60, "cy": 40)";
  folder.write("calibration.json",
               "{\"cameras\": [{" + lens + "}, {" + lens +
                   R"(, "cam_from_rig": {"translation": [-0.1, 0, 0], "quaternion_xyzw": [0, 0, 0, 1]}}]})");
  const Recording recording = open();
  EXPECT_EQ(recording.frames.at(1).images.size(), 1);
  EXPECT_EQ(recording.frames.at(2).images.at(1).name, "Right/r2.png");
  fs::rename(folder / "Left", folder / "right");
  fs::rename(folder / "Right", folder / "left");
  EXPECT_THAT(open_error(), HasSubstr("left and right cameras are swapped"));
}

TEST_F(InputFolder, KittiNamesAMissingFrame) {
  add_kitti(0);
  fs::remove(folder / "sequences/03/image_0/000001.png");
  const Recording recording = open_recording(folder / "sequences/03/", options);
  EXPECT_THAT(first_names(recording), ElementsAre("image_0/000000.png", "image_0/000002.png"));
  EXPECT_EQ(recording.frames[1].time_ns, 208'000'000);
  EXPECT_TRUE(recording.cameras.at(1).cam_from_rig.centre().isApprox(Vec3(0.5, 0, 0)));
  EXPECT_EQ(recording.skipped.at(0).name, "image_0/000001.png");
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("Restore it")));
  options.sensors = "mono";
  EXPECT_EQ(open().cameras.size(), 1);
}

TEST_F(InputFolder, KittisTruthMovesToTheColourCamera) {
  add_kitti(2);
  EXPECT_TRUE(open().cameras.at(1).cam_from_rig.centre().isApprox(Vec3(0.5, 0, 0)));
  const StampedPose pose = truth("sequences/03").poses.at(1);
  EXPECT_EQ(pose.time_ns, 104'000'000);
  EXPECT_TRUE(pose.world_from_cam.translation.isApprox(Vec3(-0.06, 0, 1)));
}

TEST_F(InputFolder, AslPlacesEverySensorOnTheFirstCamera) {
  add_asl();
  const Recording recording = open();
  EXPECT_EQ(recording.frames.at(1).time_ns, 50'001'000);
  EXPECT_EQ(recording.frames[1].images.at(1).name, "cam1/data/b.png");
  EXPECT_TRUE(recording.cameras.at(1).cam_from_rig.centre().isApprox(Vec3(0.1, 0, 0)));
  const ImuCalibration imu = recording.imu.value_or(Imu{}).calibration;
  EXPECT_TRUE((imu.rig_from_imu * Vec3(0, 1, 1)).isApprox(Vec3(1, 0, 0)));
  EXPECT_EQ(imu.noise.gyro_density, 0.5);
  EXPECT_TRUE((truth("mav0").poses.at(0).world_from_cam * Vec3(1, 0, 0)).isApprox(Vec3(5, 1, 1)));
  options.imu_calibration = folder.write("imu.yaml", "gyroscope_noise_density: 0.25\n");
  EXPECT_EQ(open().imu.value_or(Imu{}).calibration.noise.gyro_density, 0.25);
  options.sensors = "stereo";
  EXPECT_FALSE(open().imu.has_value());
}

TEST_F(InputFolder, AListMayNameTheFileFirstButNotLackATime) {
  add_asl();
  folder.write("mav0/cam0/data.csv", "filename;timestamp [ns]\nb.png;50001000\na.png;1000\n");
  EXPECT_THAT(first_names(open()), ElementsAre("cam0/data/a.png", "cam0/data/b.png"));
  folder.write("mav0/cam0/data.csv", "#timestamp [ns],filename\nn/a,a.png\n50001000,b.png\n");
  EXPECT_THAT(open_error(), HasSubstr("a.png has no time"));
}

TEST_F(InputFolder, DamageAnywhereIsAtWorstAnInputError) {
  add_asl();
  options.sensors = "mono-imu";
  Random random(3);
  int refusals = 0;
  for (const char* name :
       {"cam0/sensor.yaml", "cam0/data.csv", "imu0/data.csv", "imu0/sensor.yaml", "cam0/data/a.png"}) {
    const fs::path file = folder / "mav0" / name;
    const std::string intact = read_file(file);
    for (int trial = 0; trial < 40; ++trial) {
      std::string damaged = intact;
      constexpr std::string_view kMarks = "[]{}:,-.#&*!e09 \n";
      damaged[random.below(std::min<std::size_t>(damaged.size(), 200))] = kMarks[random.below(kMarks.size())];
      write_file(file, damaged);
      refusals += error_of([&] { FrameReader(open()).read(0, {}); }) == "no error" ? 0 : 1;
    }
    write_file(file, intact);
  }
  EXPECT_GT(refusals, 20);
}

TEST_F(InputFolder, TumViKeepsItsCalibrationBesideMav0) {
  add_asl();
  for (const char* sensor : {"cam0", "cam1", "imu0"}) fs::remove(folder / "mav0" / sensor / "sensor.yaml");
  folder.write("dso/camchain.yaml",
               "cam0:\n  intrinsics: [90, 90, 60, 40]\n  distortion_model: equidistant\n"
               "  distortion_coeffs: [0, 0, 0, 0]\n  T_cam_imu: " +
                   quarter_turn_rows(0, 0, -1));
  EXPECT_EQ(open().cameras.at(0).intrinsics.model, CameraModel::kKannalaBrandt);
  EXPECT_TRUE((truth().poses.at(0).world_from_cam * Vec3(1, 0, 0)).isApprox(Vec3(5, -1, 1)));
}

TEST_F(InputFolder, TumPairsDepthByTimeAndChecksItsScale) {
  add_tum();
  const Recording recording = open();
  EXPECT_EQ(recording.cameras.at(0).intrinsics.fx, 520.9);
  FrameReader reader(recording);
  EXPECT_EQ(reader.read(0, {.depth = true}).depth_m.at(5, 5), 2);
  EXPECT_TRUE(reader.read(1, {.depth = true}).depth_m.empty());
  EXPECT_EQ(reader.read(1, {}).error, "");
  options.depth_units_per_m = 1;
  EXPECT_THAT(open_error(), AllOf(HasSubstr("depth scale is implausible"), HasSubstr("--depth-scale")));
  options.sensors = "mono";
  EXPECT_FALSE(open().has_depth());
}

TEST_F(InputFolder, FramesThatCannotBeReadSayWhy) {
  add_kitti(0);
  const Recording recording = open();
  add_image("sequences/03/image_1/000001.png", 60, 40);
  fs::resize_file(recording.frames[2].images[0].file, 500);
  FrameReader reader(recording);
  const std::vector<FramePixels> pixels = reader.read(std::vector{0, 1, 2}, {});
  EXPECT_EQ(pixels[0].grey.size(), 2);
  EXPECT_THAT(pixels[1].error, testing::StartsWith("000001.png: is 60 x 40 pixels"));
  EXPECT_THAT(pixels[2].error, testing::StartsWith("000002.png: is cut short"));
  EXPECT_EQ(reader.read(1, {.other_cameras = false}).grey.size(), 1);
}

TEST_F(InputFolder, ADarkTwelveBitFrameStaysDark) {
  for (int i = 0; i < 4; ++i)
    write_image(folder / fmt::format("{}.png", i), flat_wide_image(32, 32, i == 1 ? 160 : 4000 + i));
  const Recording recording = open();
  EXPECT_THAT(FrameReader(recording).read(1, {}).grey.at(0).pixels, Each(10));
}

}  // namespace
}  // namespace cairn
