#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(InertialRun, PosesABlackoutAndWritesStatesAndAReusableCalibration) {
  const ScratchFolder folder;
  ASSERT_EQ(run_cairn({"simulate", "-o", folder / "in", "--frames", "100", "--rate", "10", "--width", "320", "--height",
                       "240", "--imu-offset", "0.03", "--blackout", "6:1"})
                .exit_code,
            0);
  const ProgramResult run = run_cairn({"run", folder / "in", "-o", folder / "out"});
  ASSERT_EQ(run.exit_code, 0) << run.err;
  const auto json_of = [&](const char* name) { return nlohmann::json::parse(read_file(folder / name)); };
  const auto summary = json_of("out/summary.json");
  EXPECT_EQ(summary["units"], "metres");
  EXPECT_EQ(summary["frames_posed"], 100);
  EXPECT_EQ(summary["posed_by_imu"].size(), 10);
  EXPECT_LT(summary["inertial"]["scale_sigma_percent"].get<double>(), 1);
  const auto stage = json_of("out/stages/inertial/stage.json");
  EXPECT_GT(std::abs(stage["metrics_before"]["scale_error_percent"].get<double>()), 10);
  EXPECT_LT(std::abs(stage["metrics"]["scale_error_percent"].get<double>()), 1);

  const ProgramResult scored = run_cairn({"eval", folder / "in/mav0/state_groundtruth_estimate0/data.csv",
                                          folder / "out/imu_states.csv", "--align", "yaw", "--json"});
  const auto scores = nlohmann::json::parse(scored.out);
  EXPECT_GT(scores["pairs"], 1950);
  EXPECT_LT(scores["ate"]["translation"]["rmse"].get<double>(), 0.02);

  ASSERT_EQ(run_cairn({"run", folder / "in", "-o", folder / "again", "--until", "inertial", "--imu-calib",
                       folder / "out/imu.json", "--set", "inertial.max_time_offset_s=0"})
                .exit_code,
            0);
  EXPECT_NEAR(json_of("again/imu.json")["imu"]["time_offset_s"].get<double>(), 0.03, 0.002);
}

}  // namespace
}  // namespace cairn
