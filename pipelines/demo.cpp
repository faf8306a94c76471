#include "pipelines/demo.h"

#include "base/log.h"
#include "pipelines/run.h"
#include "simulate/layouts.h"

namespace cairn {

std::string run_demo(const std::filesystem::path& folder) {
  SimulationOptions simulation;
  simulation.rig.kind = SimulatedRig::kStereo;
  simulation.imu.emplace();
  log_info("rendering a flight through a furnished room");
  RunOptions options;
  options.inputs = {write_simulation(simulation, folder / "input").input};
  options.output = folder;
  return run_reconstruction(options);
}

}  // namespace cairn
