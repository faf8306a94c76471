#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/statistics.h"
#include "planar/laser/joint_refinement.h"
#include "planar/laser/laser_audit.h"
#include "planar/laser/laser_loops.h"
#include "planar/laser/occupancy.h"
#include "planar/laser/scan_odometry.h"
#include "tests/support/robot_logs.h"

namespace cairn {
namespace {

double worst_gap_m(const LaserTrack& track, const std::vector<Rigid2>& truth) {
  double worst = 0;
  for (std::size_t i = 0; i < truth.size(); ++i)
    worst = std::max(worst, (track.poses[i].translation - truth[i].translation).norm());
  return worst;
}

LaserTrack whole_laser_run(const LaserLog& log) {
  LaserTrack track = follow_scans(log, {});
  calibrate_laser(log, track);
  close_laser_loops(log, track);
  refine_keys(log, track, std::array{0.2F, 0.1F, 0.05F}, true);
  refine_other_scans(log, track);
  return track;
}

TEST(Laser, MapsARingWithAndWithoutOdometry) {
  for (const int seed : {0, 1, 2, 3}) {
    const auto [log, truth] = simulated_scans({.seed = static_cast<std::uint64_t>(seed)});
    const LaserLog used = usable_scans(log, {.uses_odometry = seed % 2 == 0});
    const LaserTrack track = whole_laser_run(used);
    EXPECT_LT(worst_gap_m(track, truth), 0.08) << seed;
    EXPECT_NEAR(track.sweep_share, 0, 0.05) << seed;
    EXPECT_TRUE(audit_laser(used, track).doubts.empty()) << seed;
  }
}

TEST(Laser, FindsHowLongASweepTakes) {
  const auto [log, truth] = simulated_scans({.sweep_share = 0.5});
  const LaserTrack track = whole_laser_run(log);
  EXPECT_NEAR(track.sweep_share, 0.5, 0.1);
  EXPECT_LT(worst_gap_m(track, truth), 0.15);
}

TEST(Laser, OverrulesOdometryThatSlips) {
  auto [log, truth] = simulated_scans({});
  for (LaserScan& scan : std::span(log.scans).subspan(200))
    scan.odometry = Rigid2{log.scans[199].odometry.value_or(Rigid2{})} * Rigid2{{0, 0}, 0.5} *
                    log.scans[199].odometry.value_or(Rigid2{}).inverse() * scan.odometry.value_or(Rigid2{});
  EXPECT_LT(worst_gap_m(whole_laser_run(log), truth), 0.08);
}

TEST(Laser, KeepsToTheOdometryAlongABareCorridorAndDoubtsWithoutIt) {
  const auto [log, truth] = simulated_scans({.is_bare_corridor = true});
  const LaserTrack track = whole_laser_run(log);
  EXPECT_LT(worst_gap_m(track, truth), 0.4);  // Of 20 m.
  EXPECT_TRUE(audit_laser(log, track).doubts.empty());
  const LaserLog blind = usable_scans(log, {.uses_odometry = false});
  EXPECT_THAT(audit_laser(blind, whole_laser_run(blind)).doubts,
              testing::Contains(testing::Field(&EpochDoubt::kind, "corridor")));
}

TEST(Laser, LoopsTakeOutDriftThatTheAuditWouldDoubt) {
  const auto [log, truth] = simulated_scans({});
  LaserTrack track = follow_scans(log, {});
  for (int i = 1; i < count_of(truth); ++i)
    track.poses[i] = track.poses[i - 1] * (truth[i - 1].inverse() * truth[i]).stepped({0, 0, 1.2e-4});
  ASSERT_GT(worst_gap_m(track, truth), 0.5);
  EXPECT_THAT(audit_laser(log, track).doubts, testing::ElementsAre(testing::Field(&EpochDoubt::kind, "walls")));
  EXPECT_GT(close_laser_loops(log, track).size(), 3U);
  refine_keys(log, track, std::array{0.2F, 0.1F, 0.05F}, true);
  EXPECT_LT(worst_gap_m(track, truth), 0.08);
}

TEST(Laser, NoticesAMirroredLaser) {
  const LaserLog log = simulated_scans({}).log;
  EXPECT_FALSE(looks_mirrored(log));
  EXPECT_TRUE(looks_mirrored(usable_scans(log, {.mirrored = true})));
}

TEST(Laser, TheGridHasItsWallsWhereTheyStand) {
  const auto [log, truth] = simulated_scans({.is_bare_corridor = true});
  const OccupancyMap map = occupancy_of(log, {truth, {0, 10, 20, 30}}, 0.05);
  ASSERT_GT(map.walls().size(), 100U);
  for (const Vec2& wall : map.walls()) EXPECT_NEAR(std::abs(wall.y()), 1, 0.08);
  const Eigen::Vector2i cell = ((Vec2(2, 0.5) - map.corner) / map.cell_m).cast<int>();
  EXPECT_EQ(map.cells.at(cell.x(), map.cells.height - 1 - cell.y()), OccupancyMap::kFree);
}

}  // namespace
}  // namespace cairn
