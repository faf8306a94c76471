#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/log.h"
#include "direct/direct_mapping.h"
#include "mapping/start/lens_trial.h"
#include "pipelines/run/rematching.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

bool is_depth_sequence(const Recording& recording) { return recording.has_depth() && recording.is_sequence; }

Json start_model(RunState& state, Stage::Folder /*folder*/) {
  if (piece_count(state.map) > 0) return {{"method", "saved map"}};
  const std::vector<RigCamera> guessed = state.map.cameras;
  StartSummary start = start_by_trial(state.map, state.settings.mapping);
  if (lenses_have_moved(guessed, state.map) && !std::ranges::all_of(state.map.recordings, &RecordingSpan::tracked)) {
    log_detail("the pairs are verified again, with the lens that the start has found");
    match_again(state);
    start = start_by_trial(state.map, state.settings.mapping);
  }
  if (start.frames.empty() && std::ranges::all_of(state.recordings, is_depth_sequence)) {
    map_directly(state.map, state.images, state.settings.mapping);
    if (piece_count(state.map) > 0) return {{"method", "shape"}};
  }
  if (start.frames.empty()) throw ReconstructionError(start.failure + ".");
  Json images = Json::array();
  for (const int frame : start.frames) images.push_back(name_of_frame(state.map, frame));
  return {{"method", start.method}, {"images", images}, {"parallax_deg", start.parallax_deg}};
}

}  // namespace

const Stage& init_stage() {
  static const Stage kStage{
      .name = "init",
      .estimators = Stage::Estimators::kAdjustment,
      .is_wanted = [](const RunState& state) { return state.estimates_poses(); },
      .settings = {"poses", "direct", "held matrix", "mapping.start", "mapping.max_error_sigmas",
                   "mapping.min_parallax_deg", "mapping.min_inliers", "mapping.min_inlier_share",
                   "mapping.local_keyframes", "mapping.global_growth", "mapping.depth_sigma_per_m",
                   "mapping.rolling_shutter"},
      .run = start_model,
  };
  return kStage;
}

}  // namespace cairn
