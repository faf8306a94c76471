#include <fmt/format.h>
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "base/files.h"
#include "base/json.h"
#include "tests/support/paths.h"
#include "tests/support/trajectories.h"

namespace cairn {
namespace {

using testing::HasSubstr;
using testing::Not;

class EvalProgram : public testing::Test {
 protected:
  /// `row` is a format of {0} seconds, {1} nanoseconds, {2}-{4} x y z, and {5}-{8} qx qy qz qw.
  std::string save(const std::string& name, const Trajectory& trajectory,
                   const char* row = "{0:.9f} {2} {3} {4} {5} {6} {7} {8}\n") const {
    constexpr std::int64_t kDateNs = 1'400'000'000 * kNsPerSecond;
    std::string text;
    for (const auto& [time_ns, pose] : trajectory.poses) {
      const Vec3& t = pose.translation;
      const Quat& q = pose.rotation;
      text += fmt::format(fmt::runtime(row), to_seconds(kDateNs + time_ns), kDateNs + time_ns, t.x(), t.y(), t.z(),
                          q.x(), q.y(), q.z(), q.w());
    }
    return folder.write(name, text);
  }

  static Json figures(std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {"eval", "--json"});
    const ProgramResult result = run_cairn(arguments);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return Json::parse(result.out);
  }

  ScratchFolder folder;
  Trajectory truth = sample_motion(wandering_motion(5), 300, 0.05);
  std::string reference = save("truth.txt", truth);
  std::string estimate = save("odo_1 & <2>.txt", as_odometry(truth, 1));
};

TEST_F(EvalProgram, FormatsMixAndUnitsAreAnnounced) {
  const std::string euroc = save("truth.csv", truth, "{1},{2},{3},{4},{8},{5},{6},{7}\r\n");
  EXPECT_THAT(run_cairn({"eval", euroc, reference}).err, HasSubstr("300 poses, euroc, times in ns"));
  const Json json = figures({euroc, reference, "--align", "none"});
  EXPECT_EQ(json["pairs"], 300);
  for (const char* metric : {"ate", "rpe"}) {
    for (const char* part : {"translation", "rotation_deg"}) {
      for (const char* key : {"rmse", "mean", "median", "std", "min", "max", "sse"}) {
        EXPECT_LT(json.at(metric).at(part).at(key).get<double>(), 1e-9);
      }
    }
  }
  EXPECT_TRUE(figures({save("xyz.txt", truth, "{2} {3} {4}\n"), reference})["ate"]["rotation_deg"].is_null());
}

TEST_F(EvalProgram, TheOtherFileSettlesAGuessedUnit) {
  std::string frames;
  for (int i = 0; i <= 40; ++i) frames += fmt::format("{0} {0} {1} 0\n", i, i * i);
  const std::string keyframes = folder.write("keyframes.txt", "0 0 0 0\n10 10 100 0\n25 25 625 0\n40 40 1600 0\n");
  const Json json = figures({folder.write("frames.txt", frames), keyframes});
  EXPECT_EQ(json["pairs"], 4);
  EXPECT_LT(json["ate"]["translation"]["max"], 1e-9);
}

TEST_F(EvalProgram, TheSuggestedFlagsRemoveTheMistake) {
  const Rigid3 body{so3_exp(Vec3(1, 0, 1)), Vec3(-0.3, 0.1, 0)};
  Trajectory wrong = with_each_pose(truth, [&](const Rigid3& pose) { return pose * body; });
  for (StampedPose& pose : wrong.poses) pose.time_ns += kNsPerSecond / 2;
  std::vector<std::string> arguments = {reference, save("wrong.txt", wrong)};
  const Json warned = figures(arguments);
  EXPECT_GT(warned["ate"]["translation"]["rmse"], 0.1);
  std::istringstream flags(warned["suggested_flags"].get<std::string>());
  for (std::string word; flags >> word;) arguments.push_back(word);
  const Json fixed = figures(arguments);
  EXPECT_LT(fixed["ate"]["translation"]["rmse"], 1e-3);
  EXPECT_EQ(fixed["warnings"], Json::array());
}

TEST_F(EvalProgram, SeveralEstimatesGiveOneTable) {
  const auto table = [&](const char* format) {
    return run_cairn({"eval", reference, reference, estimate, "--format", format}).out;
  };
  EXPECT_THAT(table("text"), testing::ContainsRegex("truth.txt +300 +100.0 +0.000000 +0.000 "));
  EXPECT_THAT(table("csv"), HasSubstr("<2>.txt,300,100,"));
  EXPECT_THAT(table("markdown"), HasSubstr("odo\\_1 & \\<2>.txt | 300 | 100.0 |"));
  EXPECT_THAT(table("latex"), testing::AllOf(HasSubstr("odo\\_1 \\& "), HasSubstr("Coverage \\%")));
  EXPECT_EQ(Json::parse(table("json"))["estimates"][1], figures({reference, estimate, "--threads", "1"}));
}

TEST_F(EvalProgram, PlotsAreSelfContained) {
  for (const char* name : {"plot.svg", "plot.html"}) {
    ASSERT_EQ(run_cairn({"eval", reference, reference, estimate, "--plot", folder / name}).exit_code, 0);
    const std::string plot = read_file(folder / name);
    for (const char* part : {"<svg", "Position error", "Distribution", "odo_1 &#38; &#60;2&#62;.txt"}) {
      EXPECT_THAT(plot, HasSubstr(part));
    }
    for (const char* part : {"nan", "href", "src=", "<2>"}) EXPECT_THAT(plot, Not(HasSubstr(part)));
  }
}

TEST_F(EvalProgram, BadUsageExitsWithTwo) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{folder / "missing.txt"}, "no such file"},
      {{estimate, "--plot", folder / "plot.png"}, ".svg or .html"},
      {{estimate, "--delta", "0"}, "above zero"},
      {{estimate, "--delta", "1.5"}, "whole number"},
      {{estimate, "--align", "origin", "--align-first", "5"}, "--align-first needs"},
      {{estimate, "--time-offset", "8e9"}, "too large"},
      {{estimate, "--time-offset", "100"}, "no common times"}};
  for (auto [arguments, message] : cases) {
    arguments.insert(arguments.begin(), {"eval", reference});
    const ProgramResult result = run_cairn(arguments);
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, HasSubstr(message));
    EXPECT_EQ(result.out, "");
  }
}

}  // namespace
}  // namespace cairn
