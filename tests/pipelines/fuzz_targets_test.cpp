#include <gmock/gmock.h>

#include "base/random.h"
#include "fuzz/targets.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(FuzzTargets, EverySeedIsAcceptedAndDamageIsAtWorstRefused) {
  constexpr std::string_view kMarks("[]{}:,;-.#&*\"e09 \n\xff\0", 20);
  const ScratchFolder folder;
  Random random(1);
  for (const FuzzTarget& target : fuzz_targets()) {
    int refusals = 0;
    for (const std::string& seed : fuzz_seeds(target.name, folder.path())) {
      EXPECT_TRUE(target.read(seed, folder.path())) << target.name << ": " << seed;
      for (int trial = 0; trial < 10; ++trial) {
        std::string damaged = trial % 2 == 0 ? seed : seed.substr(0, 1 + random.below(seed.size()));
        damaged[random.below(damaged.size())] = kMarks[random.below(kMarks.size())];
        refusals += target.read(damaged, folder.path()) ? 0 : 1;
      }
    }
    EXPECT_GT(refusals, 0) << target.name;
  }
}

/// Each of these once overflowed, or broke its reader's promises.
TEST(FuzzTargets, PastFindingsAreRefused) {
  const std::pair<std::string_view, std::string> findings[] = {
      {"table", "t[ns] a b c d e f\n-9000000000000000000 0 0 0 0 0 0\n9000000000000000000 0 0 0 0 0 0\n"},
      {"table", "name lat lon alt\na 0 0 1.7e308\nb 0 0 -1.7e308\n"},
      {"g2o", "EDGE_SE2 0 1 0 0 0 1e308 -1.7e308 1e308 -1e308 1e308 1.7e308\n"},
      {"calibration", "P0: 1e-300 0 1 1e20 0 1 1 0 0 0 1 0\nP1: 1e-300 0 1 0 0 1 1 0 0 0 1 0\n"},
      {"calibration", "M1: [1,0,1,0,1,1,0,0,1]\nD1: []\nM2: [1,0,1,0,1,1,0,0,1]\nD2: []\nR: [1e300,0,0]\nT: [1,0,0]\n"},
  };
  const ScratchFolder folder;
  for (const auto& [name, bytes] : findings) {
    EXPECT_FALSE(std::ranges::find(fuzz_targets(), name, &FuzzTarget::name)->read(bytes, folder.path())) << bytes;
  }
}

}  // namespace
}  // namespace cairn
