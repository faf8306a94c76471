#include <nlohmann/json.hpp>

#include "base/error.h"
#include "mapping/start.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

Json start_model(RunState& state, Stage::Folder /*folder*/) {
  if (piece_count(state.map) > 0) return {{"method", "saved map"}};
  const StartSummary start = start_piece(state.map, 0, state.settings.mapping);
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
      .settings = {"poses", "mapping.max_error_sigmas", "mapping.min_parallax_deg", "mapping.min_inliers",
                   "mapping.min_inlier_share", "mapping.local_keyframes", "mapping.global_growth",
                   "mapping.depth_sigma_per_m"},
      .run = start_model,
  };
  return kStage;
}

}  // namespace cairn
