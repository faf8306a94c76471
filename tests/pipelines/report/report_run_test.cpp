#include <gmock/gmock.h>

#include "base/files.h"
#include "base/parallel.h"
#include "pipelines/run/run.h"
#include "simulate/layouts.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

class ReportOfRun : public testing::Test {
 protected:
  void simulate(SimulatedMotion motion) {
    SimulationOptions simulation;
    simulation.motion.kind = motion;
    simulation.frames = 25;
    simulation.rig.width = 320;
    simulation.rig.height = 240;
    options.inputs = {write_simulation(simulation, folder / "input").input};
    options.output = folder / "first";
  }
  std::string report() const { return read_file(options.output / "report.html"); }

  ScratchFolder folder;
  RunOptions options;
};

TEST_F(ReportOfRun, IsTheSameInAnyFolderAndOnAnyThreadCount) {
  simulate(SimulatedMotion::kTour);
  with_threads(1, [&] { run_reconstruction(options); });
  const std::string first = report();
  options.output = folder / "second";
  with_threads(3, [&] { run_reconstruction(options); });
  EXPECT_TRUE(report() == first);
  EXPECT_NE(first.find("Position error"), std::string::npos);
  EXPECT_EQ(first.find(folder.path()), std::string::npos);
}

TEST_F(ReportOfRun, IsWrittenForUnfinishedAndFailedRuns) {
  simulate(SimulatedMotion::kStill);
  options.until = "features";
  run_reconstruction(options);
  EXPECT_THAT(report(), testing::HasSubstr("unfinished</span> The run stopped after the features stage."));
  options.until.clear();
  const std::string cause = error_of<ReconstructionError>([&] { run_reconstruction(options); });
  EXPECT_THAT(report(), testing::AllOf(testing::HasSubstr("failed</span>"), testing::HasSubstr(cause)));
}

}  // namespace
}  // namespace cairn
