#include "pipelines/tools/demo.h"

#include "base/log.h"
#include "pipelines/resume/inventory.h"
#include "pipelines/run/run.h"
#include "simulate/layouts.h"

namespace cairn {

std::string run_demo(const std::filesystem::path& folder) {
  SimulationOptions simulation;
  simulation.rig.kind = SimulatedRig::kStereo;
  simulation.imu.emplace();
  RunOptions options;
  {
    // The input of a run that is going on, or of a newer cairn's, must not be rendered anew.
    const WorkFolder lock(folder);
    const Inventory of_known_format(folder, lock);
    log_info("rendering a flight through a furnished room");
    options.inputs = {write_simulation(simulation, folder / "input").input};
  }
  options.output = folder;
  return run_reconstruction(options);
}

}  // namespace cairn
