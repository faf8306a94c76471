#include <gmock/gmock.h>

#include "base/files.h"
#include "base/parallel.h"
#include "tests/pipelines/simulated_run.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

TEST(GlobalStart, IsAsAccurateAsGrowingAndRepeats) {
  SimulatedRun photos(small_photo_set(16));
  const double grown_m = photos.run().ate_m();
  photos.options.assignments = {"mapping.start=global"};
  std::vector<std::string> trajectories;
  for (const int threads : {1, 3}) {
    photos.options.output = photos.folder / std::to_string(threads);
    with_threads(threads, [&] { photos.run(); });
    trajectories.push_back(read_file(photos.options.output / "trajectory.txt"));
  }
  EXPECT_THAT(read_file(photos.options.output / "log.txt"), testing::HasSubstr("16 of them agree"));
  EXPECT_EQ(photos.summary()["verdict"], "good");
  EXPECT_LT(photos.ate_m(), 1.3 * grown_m);
  EXPECT_EQ(trajectories[0], trajectories[1]);
}

TEST(GlobalStart, IsRefusedForARig) {
  SimulationOptions options = small_recording(3);
  options.rig.kind = SimulatedRig::kStereo;
  SimulatedRun stereo(options);
  stereo.options.assignments = {"mapping.start=global"};
  EXPECT_THAT(error_of([&] { stereo.run(); }), testing::HasSubstr("--sensors mono"));
}

}  // namespace
}  // namespace cairn
