#include <nlohmann/json.hpp>

#include "base/log.h"
#include "inertial/inertial_estimator.h"
#include "mapping/known_poses.h"
#include "mapping/points.h"
#include "mapping/refinement.h"
#include "mapping/registration.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"
#include "store/map_fields.h"

namespace cairn {
namespace {

void announce_corrected_calibrations(const Map& map) {
  for (const RigCamera& camera : map.cameras) {
    if (camera.source != CalibrationSource::kCorrected) continue;
    const Camera& lens = camera.intrinsics;
    log_warning(
        "the images fit a corrected calibration better (focal length {:.2f} px, k1 {:.4f}, k2 {:.4f}), so cameras.json "
        "holds that; --calib or --set correct_calibration=never keeps the input's own",
        lens.focal(), lens.distortion[0], lens.distortion[1]);
  }
}

void announce_standstill(const Map& map) {
  constexpr double kStillShare = 0.002;  // Of the scene's distance, or in radians.
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  const Rigid3 world_from_first = map.frames[keyframes[0]].rig_from_world.inverse();
  const double distance = typical_distance(map, keyframes[0]);
  const auto is_still = [&](int frame) {
    const Rigid3 motion = map.frames[frame].rig_from_world * world_from_first;
    return motion.translation.norm() < kStillShare * distance && so3_log(motion.rotation).norm() < kStillShare;
  };
  if (std::ranges::all_of(keyframes, is_still))
    log_warning("the camera never moves, so the model shows one viewpoint only");
}

Json refine_models(RunState& state, Stage::Folder /*folder*/) {
  CheckpointFile checkpoints(state.work, "refining");
  const RefinementSummary summary =
      refine_map(state.map, state.images, state.adjust, state.settings.mapping, checkpoints);
  pose_other_frames(state.map, state.settings.mapping);
  if (state.inertial) state.inertial->pose_all_frames(state.map);
  if (!state.anchors.poses.empty()) complete_known_poses(state.map, state.anchors.poses, state.settings.mapping);
  sort_pieces(state.map);
  state.placement = place_model(state.map, state.anchors, state.recordings);
  colour_points(state.map, state.images);
  announce_corrected_calibrations(state.map);
  announce_standstill(state.map);
  return {{"late_keyframes", summary.late_keyframes},
          {"fused_observations", summary.fused},
          {"culled_points", summary.culled_points},
          {"refined_pixels", summary.pixels.refined},
          {"added_pixels", summary.pixels.added},
          {"unrefined_pixels", summary.pixels.failed},
          {"iterations", summary.main_adjustment.iterations},
          {"converged", summary.main_adjustment.converged}};
}

void placement_fields(auto& file, auto& state) {
  file.optional(state.placement, [&](auto& placement) {
    file(placement.scale_from, placement.place_from, placement.in_metres);
    gps_fields(file, placement.origin);
    file(placement.positions, placement.rmse_m, placement.uncertainty);
    file.list(placement.outliers, [&](auto& name) { file(name); });
  });
}

void summarise_placement(const RunState& state, Json& summary) {
  if (!state.placement) return;
  summary["placement"] = to_json(*state.placement);
  if (state.placement->in_metres) summary["units"] = "metres";
}

}  // namespace

const Stage& refine_stage() {
  static const Stage kStage{
      .name = "refine",
      .estimators = Stage::Estimators::kAdjustment,
      .gives_final_poses = true,
      .settings = {"placement", "mapping.refine_pixels"},
      .run = refine_models,
      .save = placement_fields,
      .restore = placement_fields,
      .summarise = summarise_placement,
  };
  return kStage;
}

}  // namespace cairn
