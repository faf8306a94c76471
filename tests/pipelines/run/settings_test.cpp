#include "pipelines/run/settings.h"

#include <gmock/gmock.h>

#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(Settings, CaseAndBlanksDoNotMatter) {
  const ScratchFolder folder;
  const auto config = folder.write("c.json", R"({"Features": {"Mode ": " TRACK "}, "close_loops": " Off",})");
  const Settings settings = resolve_settings(config, {"Correct_Calibration = Never"});
  EXPECT_EQ(settings.features.mode, "track");
  EXPECT_FALSE(settings.close_loops);
  EXPECT_EQ(settings.correct_calibration, "never");
}

TEST(Settings, AMisspeltGroupInAFileGetsTheNearestKey) {
  const ScratchFolder folder;
  EXPECT_THAT(error_of([&] { resolve_settings(folder.write("c.json", R"({"feature": {"corners": 900}})"), {}); }),
              testing::HasSubstr("c.json: there is no setting 'feature.corners'. The nearest is features.corners"));
}

}  // namespace
}  // namespace cairn
