#pragma once

#include <nlohmann/json.hpp>

#include "io/text/json_file.h"
#include "pipelines/run/run.h"
#include "simulate/layouts.h"
#include "tests/support/paths.h"

namespace cairn {

/// Small images keep whole runs quick.
inline SimulationOptions small_recording(int frames, double rate_hz = 10) {
  SimulationOptions options;
  options.frames = frames;
  options.frame_rate_hz = rate_hz;
  options.rig.width = 400;
  options.rig.height = 300;
  return options;
}

inline SimulationOptions small_photo_set(int photos) {
  SimulationOptions options = small_recording(photos, 1);
  options.motion.kind = SimulatedMotion::kOrbit;
  return options;
}

/// A rendered recording and a run on it, in a scratch folder. `options` and the files may be changed before run().
struct SimulatedRun {
  explicit SimulatedRun(const SimulationOptions& simulated)
      : scene(simulated), files(write_simulation(scene, folder / "input")) {
    options.inputs = {files.input};
    options.input.calibration = files.calibration;
    options.output = folder / "out";
    if (chosen_layout(simulated) == SimulatedLayout::kPhotos) options.ground_truth = files.ground_truth;
  }

  SimulatedRun& run() {
    run_reconstruction(options);
    return *this;
  }

  Json json(const std::string& name) const { return read_json(options.output / name); }
  Json summary() const { return json("summary.json"); }
  double ate_m() const { return json("metrics.json")["final"]["ate"]["translation"]["rmse"]; }
  double ate_deg() const { return json("metrics.json")["final"]["ate"]["rotation_deg"]["rmse"]; }

  double path_m() const {
    double length = 0;
    for (int i = 1; i < scene.frame_count(); ++i)
      length += (scene.world_from_cam(i).translation - scene.world_from_cam(i - 1).translation).norm();
    return length;
  }

  ScratchFolder folder;
  Simulation scene;
  SimulationFiles files;
  RunOptions options;
};

}  // namespace cairn
