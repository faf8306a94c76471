#pragma once

#include <filesystem>

#include "simulate/simulation.h"

namespace cairn {

struct SimulationFiles {
  std::filesystem::path input;         ///< What `cairn run` and open_recording take.
  std::filesystem::path calibration;   ///< Empty if the layout holds its own. Only K.txt has to be given as --calib.
  std::filesystem::path imu;           ///< For --imu; empty without an IMU, or if the layout holds it.
  std::filesystem::path ground_truth;  ///< As the layout stores it.
  std::filesystem::path surface;       ///< Empty unless asked for.
  int frames = 0;
};

/// Renders a recording into `folder` in the options' layout. It replaces an earlier simulation there, and never any
/// other file. Throws InputError, also for a rig that the layout cannot hold.
SimulationFiles write_simulation(const Simulation& simulation, const std::filesystem::path& folder);
SimulationFiles write_simulation(const SimulationOptions& options, const std::filesystem::path& folder);

/// Lines of "key: value" for the paths that are set.
std::string describe(const SimulationFiles& files);

}  // namespace cairn
