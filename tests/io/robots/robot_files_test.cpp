#include "io/robots/robot_files.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/error.h"
#include "base/log.h"
#include "io/datasets/recording_reader.h"
#include "scene/trajectory.h"
#include "tests/support/paths.h"
#include "tests/support/robot_logs.h"
#include "tests/support/sample_bags.h"

namespace cairn {
namespace {

using testing::HasSubstr;

class RobotFiles : public testing::Test {
 protected:
  template <typename Log>
  Log opened(const std::filesystem::path& path, const InputOptions& options = {}) {
    recording = open_recording(path, options);
    return std::get<Log>(recording.robot->data);
  }

  static std::string refusal(const std::filesystem::path& path) {
    try {
      open_recording(path, {});
    } catch (const InputError& error) {
      return error.what();
    }
    return "none";
  }

  ScratchFolder folder;
  LogCapture log;
  Recording recording;
};

TEST_F(RobotFiles, CarmenLogsKeepTheirOrderAndLoseTheirMissingReturns) {
  const LaserLog read =
      opened<LaserLog>(folder.write("robot.log",
                                    "# FLASER n ranges\r\nODOM 0 0 0 0 0 0 1 host 1\r\n"
                                    "FLASER 4 1 81.83 nan 2.5 1 2 0.5 0 0 0 10.5 host 1\r\n"
                                    "FLASER 3 1 81.9 3  1.5 2 0.5 0 0 0 10.25 host 2\r\nFLASER 4 1 1"));
  ASSERT_EQ(read.scans.size(), 2U);
  EXPECT_THAT(read.scans[0].ranges_m, testing::ElementsAre(1, 0, 0, 2.5));
  EXPECT_DOUBLE_EQ(read.scans[0].angle_step_rad, to_radians(45));
  EXPECT_DOUBLE_EQ(read.scans[1].angle_step_rad, to_radians(90));
  EXPECT_EQ(read.scans[1].odometry.value_or(Rigid2{}).vector(), Vec3(1.5, 2, 0.5));
  EXPECT_EQ(recording.frames[0].time_ns, 10'250'000'000);
  EXPECT_THAT(recording.robot->frame_of_epoch, testing::ElementsAre(1, 0));
  EXPECT_THAT(log.warnings(), testing::ElementsAre(HasSubstr("line 5, is cut short"), HasSubstr("steps back 1 times")));
}

TEST_F(RobotFiles, CarmenLogsMayStateTheirAnglesAndBeFaulty) {
  const LaserLog read =
      opened<LaserLog>(folder.write("a.clf",
                                    "ROBOTLASER1 0 -2 4 0.5 9 0.01 0 3 1 2 9.5 1 7 0 0 0 0 0 0 0 0 0 0 0 12 host 1\n"
                                    "ROBOTLASER1 0 -2 4 0.5 9 0.01 0 3 1 2 8 0 0 0 0 0 0 0 0 0 0 0 0 13 host 1\n"));
  EXPECT_EQ(read.scans.size(), 2U);
  EXPECT_EQ(read.scans[0].first_angle_rad, -2);
  EXPECT_THAT(read.scans[0].ranges_m, testing::ElementsAre(1, 2, 0));
  EXPECT_FALSE(read.scans[0].odometry);
  EXPECT_THAT(refusal(folder.write("b.clf", "ODOM 0 0 0 0 0 0 1 host 1\n")), HasSubstr("holds no scans"));
  EXPECT_THAT(refusal(folder.write("c.clf", "\nFLASER 2 1 x 0 0 0 0 0 0 1 h 1\nODOM\n")),
              HasSubstr("c.clf:2: this FLASER row has no number in column 4"));
}

TEST_F(RobotFiles, BagsGiveScansWithOdometryFromATopicOrFromTf) {
  for (const bool by_tf : {true, false}) {
    SampleBag bag(by_tf ? SampleBag::Storage::kMcap : SampleBag::Storage::kRos1);
    bag.add_transform("/tf_static", 0, "base", "laser", {so3_exp({std::numbers::pi, 0, 0}), {0.25, 0, 0}});
    for (const int tenth : {10, 12}) {
      const Rigid3 pose{Quat::Identity(), {1.0 * tenth, 0, 0}};
      const std::int64_t time_ns = tenth * kNsPerSecond / 10;
      by_tf ? bag.add_transform("/tf", time_ns, "odom", "base", pose)
            : bag.add("/odom", "nav_msgs/Odometry", bag.message().header(time_ns, "odom").text("base").pose(pose));
      bag.add_scan("/scan", time_ns - (tenth - 10) * kNsPerSecond / 20, "laser", {1, INFINITY, 0.01F});
    }
    const LaserLog read = opened<LaserLog>(folder.write("robot" + bag.extension(), bag.bytes()));
    EXPECT_NEAR(read.scans[1].odometry.value_or(Rigid2{}).translation.x(), 11.25, 1e-9);
    EXPECT_THAT(read.scans[1].ranges_m, testing::ElementsAre(1, 0, 0));
    EXPECT_LT(read.scans[1].angle_step_rad, 0);  // It hangs upside down.
    EXPECT_NEAR(read.scans[1].sweep_s, 0.02, 1e-6);
  }
}

TEST_F(RobotFiles, SightingsGoByTheirTitles) {
  folder.write("odometry.csv", "Turn rate;time;speed\n0;10;1\n1,5707963;11;0\n0;12;0\n");
  folder.write("sightings.csv", "bearing [rad],id,time,range\n0.5,7,11.5,3\n0.1,9,10.25,2\n0.1,9,10.25,nan\n");
  const SightingLog read = opened<SightingLog>(folder.path());
  EXPECT_THAT(read.ids, testing::ElementsAre(9, 7));
  Rigid2 pose;
  for (const SightingEpoch& epoch : read.epochs) pose = pose * epoch.step.before_from_after;
  EXPECT_LT((pose.vector() - Vec3(1, 0, std::numbers::pi / 2)).norm(), 1e-6);
  EXPECT_EQ(read.epochs[1].sightings.at(0).range_m, 2);
  EXPECT_THAT(log.warnings(), testing::ElementsAre(HasSubstr("go back in time"), HasSubstr("lack of a range")));
}

TEST_F(RobotFiles, FaultySightingsAreNamed) {
  folder.write("odometry.csv", "time,speed,turn_rate\n10,1,0\n11,1,0\n");
  for (const auto& [text, cause] : {std::pair{"time,range,bearing\n10,3,45\n", "degrees"},
                                    {"time,range,angle\n10,3,1\n", "no column called bearing"},
                                    {"time,range,bearing\n99,3,1\n", "shares no time"}}) {
    folder.write("sightings.csv", text);
    EXPECT_THAT(refusal(folder.path()), HasSubstr(cause));
  }
}

TEST_F(RobotFiles, VelocitiesComeBackFromAnNpz) {
  const VelocityLog written = simulated_velocities(0, 5).log;
  InputOptions later;
  later.frames = "1:";
  std::string bytes = npz_of(written);
  const VelocityLog read = opened<VelocityLog>(folder.write("drive.npz", bytes), later);
  ASSERT_EQ(read.epochs.size(), 4U);
  EXPECT_EQ(read.epochs[1].velocity, written.epochs[2].velocity);
  EXPECT_LT((read.epochs[1].pixels.back().pixel - written.epochs[2].pixels.back().pixel).norm(), 1e-9);
  EXPECT_LT((read.cam_from_body * Vec3(1, 2, 3) - written.cam_from_body * Vec3(1, 2, 3)).norm(), 1e-9);
  EXPECT_THAT(refusal(folder.write("drive.npz", bytes.substr(0, 500))), HasSubstr("cut short"));
  bytes[1500] ^= 1;
  EXPECT_THAT(refusal(folder.write("drive.npz", bytes)), HasSubstr("checksum"));
}

}  // namespace
}  // namespace cairn
