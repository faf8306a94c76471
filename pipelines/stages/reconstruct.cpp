#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/log.h"
#include "direct/direct_mapping.h"
#include "mapping/cameras/rolling_shutter.h"
#include "mapping/known_poses.h"
#include "mapping/mapper.h"
#include "mapping/start/lens_trial.h"
#include "pipelines/run/rematching.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

void grow_with_settled_lenses(RunState& state) {
  const MapperOptions& options = state.settings.mapping;
  const std::vector<RigCamera> at_start = state.map.cameras;
  CheckpointFile checkpoints(state.work, "mapping");
  reconstruct(state.map, options, checkpoints);
  if (!lenses_have_moved(at_start, state.map) || std::ranges::any_of(state.map.recordings, &RecordingSpan::restored))
    return;
  log_detail("the frames are posed again, with the lens that the whole model has found");
  Map first = state.map;
  std::vector<PairSample> first_samples = state.pair_samples;
  match_again(state);
  if (start_by_trial(state.map, options).frames.empty()) {
    state.map = std::move(first);
    state.pair_samples = std::move(first_samples);
    return;
  }
  CheckpointFile later_checkpoints(state.work, "mapping again");
  reconstruct(state.map, options, later_checkpoints);
}

Json grow_models(RunState& state, Stage::Folder /*folder*/) {
  if (state.tracks_directly()) {
    map_directly(state.map, state.images, state.settings.mapping);
    if (piece_count(state.map) == 0)
      throw ReconstructionError("No frames could be aligned directly: they lie too far apart. Use features.mode=auto.");
  } else if (state.estimates_poses()) {
    grow_with_settled_lenses(state);
    find_rolling_shutters(state.map, state.settings.mapping);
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
