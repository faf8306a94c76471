#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

TEST(RunCommand, TheDemoPrintsItsErrorsAndWhereTheFilesAre) {
  const ScratchFolder folder;
  const ProgramResult demo = run_cairn({"demo", "-o", folder / "demo"});
  EXPECT_EQ(demo.exit_code, 0) << demo.err;
  EXPECT_THAT(demo.out, testing::ContainsRegex("verdict: good.*ATE: 0.00.*RPE: .*files: .*demo"));
}

TEST(RunCommand, ExitCodesTellBadInputFromInputWithoutAModel) {
  const ScratchFolder folder;
  EXPECT_EQ(run_cairn({"run", folder / "absent", "-o", folder / "out"}).exit_code, 2);
  EXPECT_EQ(run_cairn({"run", "--no-such-flag"}).exit_code, 2);
  const ProgramResult unusable =
      run_cairn({"run", folder.write("junk/a.jpg", "text").parent_path(), "-o", folder / "out"});
  EXPECT_EQ(unusable.exit_code, 2);
  EXPECT_THAT(unusable.err, HasSubstr("a.jpg"));
  ASSERT_EQ(run_cairn({"simulate", "-o", folder / "spin", "--motion", "rotation", "--frames", "20"}).exit_code, 0);
  const ProgramResult spin = run_cairn({"run", folder / "spin", "-o", folder / "out"});
  EXPECT_EQ(spin.exit_code, 3);
  EXPECT_THAT(spin.err, HasSubstr("pure rotation"));
  EXPECT_EQ(spin.out, "");
}

}  // namespace
}  // namespace cairn
