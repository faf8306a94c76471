#include <nlohmann/json.hpp>

#include "audit/audit.h"
#include "base/log.h"
#include "direct/bridging.h"
#include "mapping/colouring.h"
#include "mapping/points.h"
#include "mapping/refinement.h"
#include "pipelines/anchors/place_model.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/run/repair.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/loops.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"
#include "store/map_fields.h"
#include "store/map_file.h"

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

struct FinishedModels {
  RefinementSummary refinement;
  AuditReport audit;
  int aligned_frames = 0;
};

/// Adds the audit's doubts to the state's.
FinishedModels finish_models(RunState& state, const std::vector<bool>& in_time_order, Checkpoints& checkpoints) {
  const MapperOptions& options = state.settings.mapping;
  // An IMU carries a run through such stretches itself.
  const bool bridges = state.estimates_poses() && !state.inertial && state.settings.features.mode == "auto";
  const int aligned_frames = bridges ? bridge_weak_stretches(state.map, state.images, in_time_order, options) : 0;
  const RefinementSummary refinement = refine_map(state.map, state.images, state.adjust, options, checkpoints);
  state.pose_all_frames();
  // An IMU is right to overrule the images, as when a bus fills the view.
  const std::span<const PairSample> pairs = state.inertial ? std::span<const PairSample>() : state.pair_samples;
  // Direct tracking measures neither the corners' noise nor a shutter, so they get the widest gate that those may earn.
  constexpr double kWidestGate = 3;
  MapperOptions audited = options;
  if (state.tracks_directly()) audited.max_error_sigmas *= kWidestGate;
  AuditReport audit = audit_model({state.map, audited, pairs, in_time_order, !state.inertial && state.estimates_poses(),
                                   refinement.main_adjustment.converged});
  state.doubts.insert(state.doubts.end(), audit.doubts.begin(), audit.doubts.end());
  return {refinement, std::move(audit), aligned_frames};
}

FinishedModels finish_and_repair(RunState& state, Stage::Folder folder) {
  std::vector<bool> in_time_order(state.recordings.size());
  for (std::size_t i = 0; i < in_time_order.size(); ++i)
    in_time_order[i] = state.recordings[i].is_sequence || state.map.recordings[i].tracked;
  CheckpointFile checkpoints(state.work, "refining");
  const FinishedModels first = finish_models(state, in_time_order, checkpoints);
  FinishedModels latest;
  int attempts = 0;
  const bool has_new_keypoints = repair_model(state, first.audit.misgiving, [&](const Finish& how) {
    UnitStore units(state.work.units(), fmt::format("{} {}", state.work.key, ++attempts));
    if (how.closes_loops) close_loops_of(state, units);
    latest = finish_models(state, how.in_time_order ? std::vector(in_time_order.size(), true) : in_time_order,
                           no_checkpoints());
  });
  if (has_new_keypoints) write_descriptors(folder / kDescriptorsName, state.map);
  return state.repairs.empty() ? first : latest;
}

Json refine_models(RunState& state, Stage::Folder folder) {
  const auto [summary, audit, aligned_frames] = finish_and_repair(state, folder);
  for (const std::string& warning : audit.warnings) log_warning("{}", warning);
  Json audit_figures = Json::object();
  for (const auto& [name, value] : audit.figures) audit_figures[name] = value;
  state.placement = place_model(state);
  state.images.forget_kept();
  state.thumbnails = colour_points(state.map, state.images);
  announce_corrected_calibrations(state.map);
  announce_standstill(state.map);
  return {{"late_keyframes", summary.late_keyframes},
          {"directly_aligned_frames", aligned_frames},
          {"fused_observations", summary.fused},
          {"culled_points", summary.culled_points},
          {"refined_pixels", summary.pixels.refined},
          {"added_pixels", summary.pixels.added},
          {"unrefined_pixels", summary.pixels.failed},
          {"iterations", summary.main_adjustment.iterations},
          {"converged", summary.main_adjustment.converged},
          {"audit", audit_figures}};
}

void refinement_fields(auto& file, auto& state) {
  file.list(state.thumbnails, [&](auto& thumbnail) { file(thumbnail.frame, thumbnail.jpeg); });
  file.optional(state.placement, [&](auto& placement) {
    file(placement.scale_from, placement.place_from, placement.in_metres);
    gps_fields(file, placement.origin);
    file(placement.positions, placement.rmse_m, placement.uncertainty);
    file.list(placement.outliers, [&](auto& name) { file(name); });
    file(placement.marker_family, placement.marker_sides_m);
    file.list(placement.control, [&](auto& point) {
      file(point.name, point.role, point.residual_m, point.marks, point.rmse_px);
      file.list(point.wrong_marks, [&](auto& name) { file(name); });
    });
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
      .settings = {"placement", "features.mode", "mapping.refine_pixels", "held rig"},
      .files = {kDescriptorsName},
      .run = refine_models,
      .save = refinement_fields,
      .restore = refinement_fields,
      .summarise = summarise_placement,
  };
  return kStage;
}

}  // namespace cairn
