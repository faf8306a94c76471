#include <gmock/gmock.h>

#include "base/files.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

TEST(PoseGraphCli, SolvesAndListsDroppedEdges) {
  const ScratchFolder folder;
  std::string text;
  for (const char* edge : {"10 11 1", "11 12 1", "12 13 1", "10 13 3", "10 12 -9"}) {
    text += std::string("EDGE_SE2 ") + edge + " 0 0 100 0 0 100 0 100\n";
  }
  const std::string graph = folder.write("graph.g2o", text);
  const ProgramResult result = run_cairn({"posegraph", graph, "-o", folder / "solved.g2o", "--robust"});
  EXPECT_EQ(result.exit_code, 0) << result.err;
  EXPECT_THAT(result.out, HasSubstr("dropped edges: 1\n  line 5: 10 12, chi2 12100\n"));
  EXPECT_THAT(read_file(folder / "solved.g2o"), testing::ContainsRegex("VERTEX_SE2 13 (3|2.99999)"));
  const ProgramResult again = run_cairn({"posegraph", folder / "solved.g2o", "-o", folder / "again.g2o"});
  EXPECT_THAT(again.out, HasSubstr("edges: 4\ninitial chi2: "));
}

TEST(PoseGraphCli, WritesNothingForNumbersThatOverflow) {
  const ScratchFolder folder;
  const std::string graph =
      folder.write("graph.g2o", "EDGE_SE2 0 2 1e200 0 0 1e200 0 0 1 0 1\nEDGE_SE2 0 2 -1e200 0 0 1 0 0 1 0 1\n");
  EXPECT_EQ(run_cairn({"posegraph", graph, "-o", folder / "solved.g2o"}).exit_code, 2);
  EXPECT_FALSE(std::filesystem::exists(folder / "solved.g2o"));
}

}  // namespace
}  // namespace cairn
