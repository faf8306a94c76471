#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(StoredRun, FormatOneStillOpensForEveryCommandThatTakesARun) {
  const std::filesystem::path run = source_folder() / "data/run-v1";
  const ScratchFolder folder;
  const auto ate_m = [&](const std::filesystem::path& estimate) {
    const ProgramResult score =
        run_cairn({"eval", run / "input/groundtruth.txt", estimate, "--align", "sim3", "--json"});
    EXPECT_EQ(score.exit_code, 0) << score.err;
    const nlohmann::json figures = nlohmann::json::parse(score.out);
    EXPECT_EQ(figures["pairs"], 4);
    return figures["ate"]["translation"]["rmse"].get<double>();
  };
  EXPECT_LT(ate_m(run), 0.005);

  ASSERT_EQ(run_cairn({"export", run, "--format", "colmap", "--images", "-o", folder / "colmap"}).exit_code, 0);
  EXPECT_LT(ate_m(folder / "colmap"), 0.005);

  const ProgramResult localized = run_cairn({"localize", run, run / "input/images"});
  EXPECT_LT(ate_m(folder.write("localized.txt", localized.out)), 0.02);

  const ProgramResult again = run_cairn({"run", run, "-o", folder / "again"});
  EXPECT_THAT(again.err, testing::Not(testing::HasSubstr("warning")));
  EXPECT_LT(ate_m(folder / "again"), 0.005);
}

}  // namespace
}  // namespace cairn
