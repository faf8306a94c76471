#pragma once

#include "pipelines/resume/inventory.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/resume/stage_state.h"

namespace cairn {

struct StageResult {
  std::string figures;  ///< The text of stage.json, without scores.
  bool reused = false;
};

/// Takes a run's state through its stages, from their files where those still hold.
class StageRunner {
 public:
  StageRunner(const RunOptions& options, const RunPlan& plan, const WorkFolder& work, Inventory& inventory)
      : options_(options), plan_(plan), work_(work), inventory_(inventory) {}

  /// Before the stages whose keys have changed are withdrawn.
  void salvage_outdated_stages() const;

  /// For each of the plan's stages, in order. All of the stage's files but stage.json are then in the run folder.
  StageResult advance(const PlannedStage& planned, RunState& state);

 private:
  StageWork work_of(const PlannedStage& planned) const;
  std::optional<StageAccount> reuse(const PlannedStage& planned, RunState& state) const;
  StageAccount compute(const PlannedStage& planned, RunState& state);

  const RunOptions& options_;
  const RunPlan& plan_;
  const WorkFolder& work_;
  Inventory& inventory_;
  /// Of the files of the stages so far. A stage that is redone on another kind of processor may end in other bytes, and
  /// later ones must then follow although their keys hold.
  std::string digest_;
};

}  // namespace cairn
