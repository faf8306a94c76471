#include "io/trajectories/trajectory_file.h"

#include <gmock/gmock.h>

#include <array>

#include "io/trajectories/pose_rows.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class TrajectoryFiles : public testing::Test {
 protected:
  TrajectoryFile read(const std::string& text) const { return read_trajectory_file(folder.write("t.txt", text)); }
  std::string refusal(const std::string& text) const {
    return error_of([&] { read(text); });
  }

  /// The pose that most of these tests spell in one way or another.
  static void expect_sample_pose(const TrajectoryFile& file) {
    const Rigid3& pose = file.trajectory.poses.at(0).world_from_cam;
    EXPECT_LT((pose.translation - Vec3(1, 2, 3)).norm(), 1e-12);
    if (!file.trajectory.has_rotations) return;
    EXPECT_LT(pose.rotation.angularDistance(Quat(0.8, 0, 0, 0.6)), 1e-12);
  }

  ScratchFolder folder;
};

TEST_F(TrajectoryFiles, EachFormatIsDetected) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"5.5 1 2 3 0 0 0.6 0.8", "tum, times in s"},
      {"5.5,1,2,3,0,0,0.6,0.8", "tum, times in s"},
      {"1403715524907143168 1 2 3 0 0 0.6 0.8", "tum, times in ns"},
      {"5.5 1 2 3 0 0 0.6 0.8 9 9 9 9", "tum, times in s"},
      {"1 2 3 0 0 0.6 0.8", "tum, no times"},
      {"my photo 1.jpg 1 2 3 0 0 0.6 0.8", "tum, no times, image names"},
      {"1403715524907143168,1,2,3,0.8,0,0,0.6", "euroc, times in ns"},
      {"1403715524907143168 1 2 3 0.8 0 0 0.6 0 0 0 0 0 0 0 0 0", "euroc, times in ns"},
      {",qw,qx,qy,qz,x,y,z,time_ms\n0,0.8,0,0,0.6,1,2,3,5500", "euroc, times in ms"},
      {"0.28 -0.96 0 1 0.96 0.28 0 2 0 0 1 3", "kitti, no times"},
      {"5.5 0.28 -0.96 0 1 0.96 0.28 0 2 0 0 1 3", "kitti, times in s"},
      {"5.5 0.28 -0.96 0 1 0.96 0.28 0 2 0 0 1 3 0 0 0 1", "kitti, times in s"},
      {"1 2 3", "positions, no times"},
      {"1403715524907 1 2 3", "positions, times in ms"},
      {"time,x,y,z,note\n5.5,1,2,3,ok", "positions, times in s"}};
  for (const auto& [text, description] : cases) {
    SCOPED_TRACE(text);
    const TrajectoryFile file = read(text);
    EXPECT_THAT(describe(file), testing::EndsWith(", " + description));
    expect_sample_pose(file);
  }
}

TEST_F(TrajectoryFiles, BadRowsAreNamed) {
  const std::string good = "1 0 0 0 0 0 0 1\n";
  EXPECT_THAT(refusal(good + "2 0 NaN 0 0 0 0 1\n"), HasSubstr("t.txt:2: column 3 is \"NaN\""));
  EXPECT_THAT(refusal(good + "\n2 0 0 0 0 0 0 0\n"), HasSubstr("t.txt:3: the quaternion is zero"));
  EXPECT_THAT(refusal(good + "2 0 0 0 1 2 3 4\n"), HasSubstr("t.txt:2: the quaternion's length"));
  EXPECT_THAT(refusal(good + "2 0 0 0\n"), HasSubstr("t.txt:2: the row has 4 columns"));
  EXPECT_THAT(refusal("2 0 0 0\n" + good + good), HasSubstr("t.txt:1: the row has 4 columns"));
  EXPECT_THAT(refusal("1 0 0 0 0 1 0 0 0 0 -1 0\n"), HasSubstr("t.txt:1: the matrix holds no rotation"));
  EXPECT_THAT(refusal("1403715524.9 1 2\n"), HasSubstr("t.txt:1: the row starts with a time"));
  EXPECT_THAT(refusal("# nothing\n"), HasSubstr("holds no poses"));
  EXPECT_THAT(refusal("time,x,y,z\n"), HasSubstr("holds no poses"));
}

TEST_F(TrajectoryFiles, RowsAreSortedAndRepeatsKept) {
  std::vector<double> xs;
  const TrajectoryFile timed = read("3 4 0 0\n1 1 0 0\n2 2 0 0\n2 3 0 0\n");
  for (const StampedPose& pose : timed.trajectory.poses) xs.push_back(pose.world_from_cam.translation.x());
  EXPECT_THAT(xs, ElementsAre(1, 2, 3, 4));
  const Trajectory named = read("a10.jpg 10 0 0\na2.jpg 2 0 0\n").trajectory;
  EXPECT_THAT(named.names, ElementsAre("a2.jpg", "a10.jpg"));
  EXPECT_EQ(named.poses[1].world_from_cam.translation.x(), 10);
  EXPECT_EQ(named.poses[1].time_ns, kNsPerSecond);
}

TEST_F(TrajectoryFiles, TimesComeFromATimesFileOrFromDatedNames) {
  const std::string row = "1 0 0 0 0 1 0 0 0 0 1 0\n";
  const auto poses = folder.write("poses/04.txt", row + row);
  EXPECT_FALSE(read_trajectory(poses).has_times);
  EXPECT_EQ(read_trajectory(poses, {{}, folder.write("times", "0,5\n0,625\n")}).poses[1].time_ns, 625'000'000);
  EXPECT_THAT(error_of([&] {
                read_trajectory(poses, {{}, folder.write("times", "0\n")});
              }),
              HasSubstr("1 times for 2"));
  folder.write("sequences/04/times.txt", "0.0\n1.037359e-01\n");
  EXPECT_EQ(read_trajectory(poses).poses[1].time_ns, 103'735'900);
  EXPECT_EQ(read("cam0/1403636584763555584.png 1 2 3").trajectory.poses[0].time_ns, 1403636584763555584);
}

TEST_F(TrajectoryFiles, WrittenTimesComeBackExactly) {
  Random random(2);
  for (const std::int64_t start_ns : {std::int64_t{-1'500'000'001}, std::int64_t{1403636584763555584}}) {
    Trajectory written;
    for (int i = 0; i < 4; ++i) written.poses.push_back({start_ns + i * 50 * kNsPerSecond, random_pose(random)});
    write_tum(folder / "out.txt", written);
    const Trajectory back = read_trajectory(folder / "out.txt");
    ASSERT_EQ(back.poses.size(), 4);
    for (int i = 0; i < 4; ++i) {
      EXPECT_EQ(back.poses[i].time_ns, written.poses[i].time_ns);
      const Rigid3 difference = back.poses[i].world_from_cam.inverse() * written.poses[i].world_from_cam;
      EXPECT_LT(difference.translation.norm() + so3_log(difference.rotation).norm(), 1e-8);
    }
  }
}

TEST_F(TrajectoryFiles, ColmapModelsAreReadAsTextAndBinary) {
  folder.write("text/images.txt",
               "# Image list\n7 1 0 0 0 0 0 0 1 z.jpg\n\n3 0.8 0 0 -0.6 -2.2 0.4 -3 1 my old photo.jpg\n"
               "1.5 2.5 -1 1.5 2.5 -1 1.5 2.5 4 1.5 2.5 -1\n");
  const TrajectoryFile text = read_trajectory_file(folder / "text");
  EXPECT_THAT(text.trajectory.names, ElementsAre("my old photo.jpg", "z.jpg"));
  expect_sample_pose(text);

  const auto raw = [](auto value) { return std::string(reinterpret_cast<const char*>(&value), sizeof value); };
  const std::string bytes = raw(std::uint64_t{1}) + raw(3) + raw(std::array{0.8, 0.0, 0.0, -0.6, -2.2, 0.4, -3.0}) +
                            raw(1) + "a.jpg" + '\0' + raw(std::uint64_t{1}) + std::string(24, '\1');
  folder.write("project/sparse/0/images.bin", bytes);
  expect_sample_pose(read_trajectory_file(folder / "project"));
  for (std::size_t length = 0; length < bytes.size(); ++length) {
    const auto cut = folder.write("cut/images.bin", bytes.substr(0, length));
    EXPECT_THAT(error_of([&] { read_trajectory(cut); }), HasSubstr("ends in the middle"));
  }
}

TEST_F(TrajectoryFiles, ARunFolderGivesTheNamesOfItsMainModel) {
  EXPECT_THAT(error_of([&] { read_trajectory(folder.path()); }), HasSubstr("neither a cairn run"));
  folder.write("trajectory.txt", "0 1 2 3 0 0 0.6 0.8\n9 0 0 0 0 0 0 1\n");
  folder.write("cameras.json", R"({"format_version": 1, "images": [
      {"name": "other.jpg", "time_ns": 0, "model": 1}, {"name": "left/a.jpg", "time_ns": 0, "model": 0},
      {"name": "right/a.jpg", "time_ns": 0, "model": 0}, {"name": "left/j.jpg", "time_ns": 9000000000, "model": 0}]})");
  const TrajectoryFile run = read_trajectory_file(folder.path());
  EXPECT_THAT(run.trajectory.names, ElementsAre("left/a.jpg", "left/j.jpg"));
  expect_sample_pose(run);
  folder.write("cameras.json", "{");
  EXPECT_THAT(error_of([&] { read_trajectory(folder.path()); }), HasSubstr("cameras.json:1: is not valid JSON"));
  folder.write("cameras.json", "{}");
  EXPECT_THAT(error_of([&] { read_trajectory(folder.path()); }), HasSubstr("cameras.json: is damaged"));
}

}  // namespace
}  // namespace cairn
