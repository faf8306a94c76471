#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/log.h"
#include "direct/direct_mapping.h"
#include "mapping/cameras/rolling_shutter.h"
#include "mapping/known_poses.h"
#include "mapping/mapper.h"
#include "mapping/start/global_start.h"
#include "mapping/start/lens_trial.h"
#include "pipelines/run/rematching.h"
#include "pipelines/run/run_state.h"
#include "pipelines/run/saved_run.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

bool starts_globally(const RunState& state) {
  constexpr std::size_t kManyPhotos = 200;
  if (state.settings.start != "auto") return state.settings.start == "global";
  return state.may_start_globally() && state.map.frames.size() >= kManyPhotos &&
         std::ranges::none_of(state.map.recordings, &RecordingSpan::tracked);
}

void check_start(const RunOptions& options, const RunState& state) {
  if (state.settings.start != "global") return;
  if (!state.may_start_globally() || std::ranges::any_of(options.inputs, is_run_folder)) {
    throw InputError(
        "mapping.start=global is for the images of one camera at a time, without depth, known poses, direct tracking "
        "or an earlier run. Add --sensors mono, or leave it out.");
  }
}

/// From the start's few keyframes, which have found the lens.
void grow_from_start(RunState& state, Checkpoints& checkpoints) {
  if (starts_globally(state) && !start_globally(state.map, state.settings.mapping) && state.settings.start == "global")
    log_warning("the global start found no model of most images, so it was grown one image at a time");
  reconstruct(state.map, state.settings.mapping, checkpoints);
}

void grow_with_settled_lenses(RunState& state) {
  const MapperOptions& options = state.settings.mapping;
  const std::vector<RigCamera> at_start = state.map.cameras;
  CheckpointFile checkpoints(state.work, "mapping");
  grow_from_start(state, checkpoints);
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
  grow_from_start(state, later_checkpoints);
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
      .check = check_start,
      .run = grow_models,
  };
  return kStage;
}

}  // namespace cairn
