#include <gmock/gmock.h>

#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

TEST(SimulateCli, WritesARecordingThatInspectRecognises) {
  const ScratchFolder folder;
  const ProgramResult result =
      run_cairn({"simulate", "-o", folder.path(), "--scene", "plane", "--rig", "stereo", "--frames", "4", "--width",
                 "160", "--height", "120", "--imu-offset", "-0.3", "--blackout", "0.1:0.04"});
  EXPECT_EQ(result.exit_code, 0) << result.err;
  EXPECT_THAT(result.out, HasSubstr("frames: 4\ninput: " + folder.path().string()));
  EXPECT_THAT(run_cairn({"inspect", folder.path()}).out, HasSubstr("stereo-imu"));
}

TEST(SimulateCli, NamesABadValue) {
  const ScratchFolder folder;
  const ProgramResult result = run_cairn({"simulate", "-o", folder.path(), "--stop", "3"});
  EXPECT_EQ(result.exit_code, 2);
  EXPECT_THAT(result.err, HasSubstr("START:DURATION"));
}

}  // namespace
}  // namespace cairn
