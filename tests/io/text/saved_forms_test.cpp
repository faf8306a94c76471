// Text files as people, chats and spreadsheets save them.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/log.h"
#include "io/datasets/imu_file.h"
#include "io/datasets/time_lists.h"
#include "io/survey/gps_table.h"
#include "io/text/json_file.h"
#include "io/trajectories/trajectory_file.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class SavedForms : public testing::Test {
 protected:
  std::filesystem::path saved(const std::string& text) const { return folder.write("file", text); }
  Trajectory gps(const std::string& text) const { return read_gps_table(saved(text)).value_or(GpsTable{}).positions; }
  std::string refusal(const auto& read, const std::string& text) const {
    return error_of([&] { read(saved(text)); });
  }
  static Calibration calibration(const std::filesystem::path& file) { return read_calibration_file(file); }

  ScratchFolder folder;
};

TEST_F(SavedForms, ARowOfUnitsBelongsToTheHeader) {
  for (const std::string units : {"g,g,g,deg/s,deg/s,deg/s,ms", "[g],[g],[g],(deg/s),(deg/s),(deg/s),[ms]"}) {
    const ImuSample sample =
        read_imu_samples(saved("ax,ay,az,gx,gy,gz,t\n" + units + "\n0,0,1,180,0,0,500\n0,0,1,0,0,0,900")).at(0);
    EXPECT_EQ(sample.time_ns, 500'000'000);
    EXPECT_NEAR(sample.accel.z(), 9.81, 0.01);
    EXPECT_NEAR(sample.gyro.x(), 3.14, 0.01);
  }
}

TEST_F(SavedForms, ThousandsPointsGoWithDecimalCommas) {
  EXPECT_EQ(Table("t", "1.600.000.000;0,125\n")[0].number(1), 0.125);
}

TEST_F(SavedForms, GpsTablesMayHaveAnyOrderAndGaps) {
  for (const char* text :
       {"name,lat,lon,alt\n,deg,deg,m\na,60,10,5\nb,60.001,10,5", "alt,lon,lat,name\n5,10,60,a\n5,10,60.001,b",
        ",name,lat,lon\n0,a,60,10\n1,b,60.001,10", "name,lat,lon,alt\na,60,10,\nb,60.001,10,",
        "name,lat,lon\na,60,10\nindoors,,\ncellar,-,-\nb,60.001,10",
        "name,lat,lon\nindoors,,\ncellar,-,-\na,60,10\nb,60.001,10",
        "name,lat,lon\na,60,10\nb,60.001,10\nc,,\nd,,\ne,,"}) {
    const Trajectory positions = gps(text);
    ASSERT_THAT(positions.names, ElementsAre("a", "b")) << text;
    EXPECT_NEAR(positions.poses[0].world_from_cam.translation.y(), -111.4, 0.1) << text;
  }
}

TEST_F(SavedForms, ADamagedFirstRowIsNotTakenForAHeader) {
  for (const std::string cell : {"n/a", "", "#DIV/0!", "about 60"}) {
    EXPECT_THAT(refusal([](const std::filesystem::path& path) { return read_gps_table(path); },
                        "name,lat,lon,alt\na," + cell + ",10,5\nb,60,10,5\nc,60,10,5"),
                HasSubstr("file:2: column 2"));
  }
}

TEST_F(SavedForms, APartOfAQuaternionIsRefused) {
  EXPECT_THAT(error_of([&] { read_trajectory(saved("t,x,y,z,qw,qx,qy\n1,1,2,3,1,0,0")); }),
              HasSubstr("part of the quaternion"));
}

TEST_F(SavedForms, FrameTimesAndPoseTimesAreReadAlike) {
  const auto poses = folder.write("poses", "1 2 3\n4 5 6\n");
  for (const char* text : {"0,5\n1\n", "time, in s\n0.5\n1.0\n", "0.5,\n1,\n", "\"0,5\"\n1\n"}) {
    EXPECT_THAT(read_frame_times(saved(text)), ElementsAre(500'000'000, 1'000'000'000)) << text;
    EXPECT_EQ(read_trajectory(poses, {{}, saved(text)}).poses.at(0).time_ns, 500'000'000) << text;
  }
}

TEST_F(SavedForms, JsonMayHaveAFenceCommentsAndTrailingCommas) {
  const Json json =
      read_json(saved("```json\n{\"a\": [1, 2,], /* \"a\": [ */ \"b\": {\"a\": \",]\\\",}\"}, // ]\n}\n```\n"));
  EXPECT_EQ(json.dump(), R"({"a":[1,2],"b":{"a":",]\",}"}})");
  const LogCapture log;
  EXPECT_EQ(read_json(saved("```\n{\"a\": 1,\n\"a\": 2}\n```"))["a"], 2);
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("file:3: has the key \"a\" twice")));
  EXPECT_THAT(refusal(read_json, " \n"), HasSubstr("is empty"));
  EXPECT_EQ(read_json(saved(std::string(64, '[') + std::string(64, ']'))).size(), 1);
}

TEST_F(SavedForms, ARunsCamerasAreReadLikeAnyJson) {
  folder.write("run/trajectory.txt", "0 1 2 3 0 0 0 1\n");
  folder.write("run/cameras.json",
               "// checked\n{\"format_version\": 1, \"images\": [{\"name\": \"a\", \"time_ns\": 0}]}");
  EXPECT_THAT(read_trajectory(folder / "run").names, ElementsAre("a"));
  folder.write("run/cameras.json", std::string(100, '['));
  EXPECT_THAT(error_of([&] { read_trajectory(folder / "run"); }), HasSubstr("nests more than"));
}

TEST_F(SavedForms, CalibrationWordsHaveAnyCase) {
  for (const char* text :
       {"```yaml\nCamera.type: PINHOLE\nCamera.fx: 5\nCamera.fy: 5\nCamera.cx: 1\nCamera.cy: 1\n```",
        R"({"cameras": [{"model": " Pinhole", "fx": 5, "fy": 5, "cx": 1, "cy": 1, "note": "new"}]})"}) {
    EXPECT_EQ(calibration(saved(text)).cameras.at(0).intrinsics.fx, 5);
  }
}

TEST_F(SavedForms, AMisspeltCalibrationKeyIsNamedAndTheFileStillOpens) {
  const auto warnings_of = [&](const std::string& in_camera, const std::string& beside) {
    const LogCapture log;
    const std::string lens = R"("model": "pinhole", "width": 4, "height": 4, "fx": 5, "fy": 5, "cx": 2, "cy": 2)";
    const std::string text = R"({"format_version": 1, "cameras": [{)" + lens + in_camera + "}]" + beside + "}";
    EXPECT_EQ(calibration(saved(text)).cameras.size(), 1);
    return log.warnings();
  };
  EXPECT_THAT(warnings_of(R"(, "distorsion": [0.1])", ""),
              ElementsAre(HasSubstr("cameras[0].distorsion is an unknown key")));
  EXPECT_THAT(warnings_of("", R"(, "IMU": {})"), ElementsAre(HasSubstr("The nearest is imu")));
  EXPECT_THAT(warnings_of("", R"(, "imu": {"time_offset": 1})"), ElementsAre(HasSubstr("is time_offset_s")));
  EXPECT_THAT(warnings_of(R"(, "note": "left")", ""), ElementsAre());
}

TEST_F(SavedForms, TabsInYamlAreNamed) {
  EXPECT_THAT(refusal(calibration, "imu0:\n\tgyroscope_noise_density: 1\n  gyroscope_random_walk: 1\n"),
              HasSubstr("not tabs"));
}

}  // namespace
}  // namespace cairn
