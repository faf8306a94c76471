#include "base/files.h"
#include "tests/cli/small_runs.h"

namespace cairn {
namespace {

using testing::HasSubstr;

class FilterCommand : public SmallRun {
 protected:
  static SimulationOptions small_flight(int frames) {
    SimulationOptions options;
    options.layout = SimulatedLayout::kStereoFolders;
    options.rig.kind = SimulatedRig::kStereo;
    options.rig.width = 320;
    options.rig.height = 240;
    options.frames = frames;
    options.frame_rate_hz = 10;
    options.imu.emplace();
    return options;
  }
};

TEST_F(FilterCommand, GivesARunFolderWithCovariancesThatRepeats) {
  simulate(small_flight(40));
  for (const char* estimator : {"msckf", "ekf"}) {
    succeed(run_with(
        {"--imu", files.imu, "--estimator", estimator, "--groundtruth", files.ground_truth, "--threads", "1"}));
    EXPECT_EQ(run_json("summary.json")["verdict"], "good");
    EXPECT_EQ(run_json("summary.json")["units"], "metres");
    EXPECT_EQ(run_json("manifest.json")["settings"]["estimator"], estimator);
    const Json scores = Json::parse(succeed({"eval", files.ground_truth, folder / "run", "--align", "yaw", "--json"}));
    EXPECT_LT(scores["ate"]["translation"]["rmse"], 0.01);
    EXPECT_EQ(scores["nees"]["poses"], 39);
    EXPECT_NEAR(run_json("metrics.json")["final"]["nees"]["pose"]["mean"].get<double>(),
                scores["nees"]["pose"]["mean"].get<double>(), 0.01);
  }
  succeed({"export", folder / "run", "--format", "colmap", "-o", folder / "model"});
  succeed({"run", files.input, "-o", folder / "again", "--imu", files.imu, "--set", "estimator=ekf", "--threads", "3"});
  for (const char* file : {"trajectory.txt", "covariances.txt", "points.ply"}) {
    EXPECT_EQ(read_file(folder / "run" / file), read_file(folder / "again" / file)) << file;
  }
}

TEST_F(FilterCommand, RefusesWhatAFilterCannotDoBeforeAnyWork) {
  simulate(small_flight(3));
  const auto refused = [&](std::vector<std::string> flags) {
    flags.insert(flags.end(), {"--imu", files.imu});
    return refusal(run_with(flags));
  };
  EXPECT_THAT(refusal(run_with({"--estimator", "msckf", "--sensors", "stereo"})), HasSubstr("needs an IMU"));
  EXPECT_THAT(refused({"--estimator", "ekf", "--sensors", "mono-imu"}), HasSubstr("needs stereo or depth"));
  EXPECT_THAT(refused({"--estimator", "ekf", "--until", "loops"}), HasSubstr("no loops stage"));
  EXPECT_THAT(refused({"--estimator", "ekf", "--poses", files.ground_truth}), HasSubstr("cannot take --poses"));
  EXPECT_THAT(refused({"--until", "filter"}), HasSubstr("needs --estimator"));
  EXPECT_THAT(refusal({"run", files.input, files.input, "-o", folder / "run", "--estimator", "ekf"}),
              HasSubstr("one recording"));
  EXPECT_FALSE(std::filesystem::exists(folder / "run"));
}

}  // namespace
}  // namespace cairn
