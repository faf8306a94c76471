#pragma once

#include <span>
#include <string>
#include <vector>

#include "pipelines/resume/dependencies.h"
#include "pipelines/run/saved_run.h"

namespace cairn {

struct RunState;
struct Settings;
struct Stage;

struct PlannedStage {
  const Stage* stage = nullptr;
  std::string key;  ///< Over the program's build, and all that this stage and those before it are given.
};

/// The stages that a run takes, and the keys by which their earlier results are recognised.
struct RunPlan {
  std::vector<PlannedStage> stages;
  bool reaches_final_poses = false;

  std::string describing_context;  ///< What the units of all keyframes depend on.
  std::string matching_context;    ///< And those of all pairs.
  std::vector<std::string> frame_keys;
  /// By frame: its features depend on no other image, so its key outlasts changes to the others.
  std::vector<bool> stands_alone;
};

/// For a state that no stage has worked on. It must be known which recordings are tracked.
RunPlan plan_run(const RunState& state, std::span<const RecordingHashes> hashes, const std::string& last_stage);

/// Each as --set takes it.
GivenValues setting_values(const Settings& settings);

}  // namespace cairn
