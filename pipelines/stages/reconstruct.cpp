#include <nlohmann/json.hpp>

#include "mapping/known_poses.h"
#include "mapping/mapper.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

Json grow_models(RunState& state, Stage::Folder /*folder*/) {
  if (state.anchors.poses.empty()) {
    CheckpointFile checkpoints(state.work, "mapping");
    reconstruct(state.map, state.settings.mapping, checkpoints);
  } else {
    triangulate_from_poses(state.map, state.anchors.poses, state.settings.mapping);
  }
  return {{"keyframes", keyframes_of_piece(state.map, 0).size()}};
}

}  // namespace

const Stage& reconstruct_stage() {
  static const Stage kStage{
      .name = "reconstruct",
      .estimators = Stage::Estimators::kAdjustment,
      .settings = init_stage().settings,  // With known poses, it is the first to use them.
      .run = grow_models,
  };
  return kStage;
}

}  // namespace cairn
