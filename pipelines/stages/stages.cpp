#include "pipelines/stages/stages.h"

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "inertial/inertial_estimator.h"
#include "loops/closing.h"
#include "mapping/known_poses.h"
#include "mapping/mapper.h"
#include "mapping/points.h"
#include "mapping/refinement.h"
#include "mapping/registration.h"
#include "mapping/start.h"
#include "pipelines/cluster/shards.h"
#include "pipelines/resume/salvage.h"
#include "pipelines/stages/dense_stage.h"
#include "pipelines/stages/filter_stage.h"
#include "pipelines/stages/inertial_stage.h"
#include "scene/empty_map.h"
#include "scene/map_queries.h"
#include "store/map_file.h"

namespace cairn {
namespace {

using Folder = const std::filesystem::path&;

void extract_all_features(RunState& state) {
  const StageWork& work = state.work;
  FeatureOptions options = state.settings.features;
  if (state.settings.dense.enabled) {  // Only keyframes get depth maps.
    options.tracker.keyframe_parallax_deg /= 2;
    options.tracker.spaces_keyframes = false;
  }
  UnitStore store(work.units(), work.plan->describing_context);
  KeyframeUnits units{store, work.plan->frame_keys};
  if (uses_shards(*work.options))
    units.delegate = [&](const auto& frames) { describe_in_shards(state, frames, store); };
  for (int recording = 0; recording < count_of(state.recordings); ++recording) {
    if (state.map.recordings[recording].restored) continue;
    CheckpointFile checkpoints(work, fmt::format("tracking input {}", recording + 1));
    extract_features(state.map, recording, state.images, options, units, checkpoints);
  }
}

Json features_stage(RunState& state, Folder folder) {
  extract_all_features(state);
  const Map& map = state.map;
  Json front_ends = Json::array();
  for (const RecordingSpan& span : map.recordings) front_ends.push_back(span.tracked ? "tracked corners" : "sift");
  Json images = Json::array();
  for (const View& view : map.views) {
    if (map.frames[view.frame].is_keyframe)
      images.push_back({{"name", view.name}, {"keypoints", view.keypoints.size()}});
  }
  const auto is_unreadable = [](const Frame& frame) { return frame.unreadable; };
  for (const Frame& frame : map.frames) {
    if (frame.unreadable) log_warning("skipped {}", frame.left_out_reason);
  }
  if (std::ranges::all_of(map.frames, is_unreadable)) {
    throw InputError("no usable image: none of them could be read. See the warnings for each one's cause.");
  }
  write_descriptors(folder / "descriptors.bin", map);
  write_photo_keys(folder, *state.work.plan, map);
  return {{"front_ends", front_ends},
          {"keyframes", std::ranges::count(map.frames, true, &Frame::is_keyframe)},
          {"images", images}};
}

Json matches_stage(RunState& state, Folder folder) {
  constexpr std::array kKindNames{"unrelated", "general", "planar", "rotation"};
  UnitStore store(state.work.units(), state.work.plan->matching_context, UnitStore::Keeps::kAll);
  PairUnits units{store};
  if (uses_shards(*state.work.options))
    units.delegate = [&](const auto& pairs) { match_in_shards(state, pairs, store); };
  const ViewMatches matches =
      match_views(state.map, state.images, state.settings.matches, state.settings.mapping.seed, units);
  store.save_all(folder / "pairs.bin");
  Json pairs = Json::array();
  for (const ViewPair& pair : matches.pairs) {
    pairs.push_back({{"a", state.map.views[pair.a].name},
                     {"b", state.map.views[pair.b].name},
                     {"inliers", pair.matches.size()},
                     {"geometry", kKindNames[static_cast<int>(pair.kind)]},
                     {"parallax_deg", to_degrees(pair.parallax_rad)}});
  }
  return {{"pairs_tried", matches.tried},
          {"pairs_verified", matches.pairs.size()},
          {"pairs_breaking_cycles", matches.broke_cycles},
          {"tracks", state.map.tracks.size()},
          {"pairs", pairs}};
}

Json init_stage(RunState& state, Folder /*folder*/) {
  if (piece_count(state.map) > 0) return {{"method", "saved map"}};
  const StartSummary start = start_piece(state.map, 0, state.settings.mapping);
  if (start.frames.empty()) throw ReconstructionError(start.failure + ".");
  Json images = Json::array();
  for (const int frame : start.frames) images.push_back(name_of_frame(state.map, frame));
  return {{"method", start.method}, {"images", images}, {"parallax_deg", start.parallax_deg}};
}

Json reconstruct_stage(RunState& state, Folder /*folder*/) {
  if (state.anchors.poses.empty()) {
    CheckpointFile checkpoints(state.work, "mapping");
    reconstruct(state.map, state.settings.mapping, checkpoints);
  } else {
    triangulate_from_poses(state.map, state.anchors.poses, state.settings.mapping);
  }
  return {{"keyframes", keyframes_of_piece(state.map, 0).size()}};
}

Json inertial_stage(RunState& state, Folder /*folder*/) { return run_inertial_stage(state); }

Json loops_stage(RunState& state, Folder /*folder*/) {
  Map& map = state.map;
  std::vector<PoseFreedom> freedoms(piece_count(map), map.metric ? PoseFreedom::kSe3 : PoseFreedom::kSim3);
  for (int piece = 0; state.inertial && piece < piece_count(map); ++piece)
    freedoms[piece] = state.inertial->freedom_of(map, piece);
  UnitStore units(state.work.units(), state.work.key);
  const LoopSummary summary = close_loops(map, freedoms, state.adjust, state.settings.mapping, units);
  Json json{{"merged_models", summary.merged_pieces},
            {"relocalised_keyframes", summary.relocalised},
            {"fused_observations", summary.fused},
            {"accepted", Json::array()},
            {"rejected", Json::array()}};
  for (const Loop& loop : summary.loops) {
    Json entry{{"a", name_of_frame(map, loop.a)}, {"b", name_of_frame(map, loop.b)}, {"inliers", loop.inliers}};
    if (!loop.accepted()) entry["reason"] = loop.rejection;
    json[loop.accepted() ? "accepted" : "rejected"].push_back(entry);
  }
  return json;
}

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

Json refine_stage(RunState& state, Folder /*folder*/) {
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

Json dense_stage(RunState& state, Folder folder) { return make_dense_files(state, state.settings.dense, folder); }

bool adjusts(const RunState& state) { return !uses_filter(state); }
bool estimates_poses(const RunState& state) { return adjusts(state) && state.anchors.poses.empty(); }
bool imu_wanted(const RunState& state) { return any_has_imu(state.recordings) && estimates_poses(state); }
bool loops_wanted(const RunState& state) { return state.settings.close_loops && estimates_poses(state); }
bool dense_wanted(const RunState& state) { return state.settings.dense.enabled; }
bool always(const RunState& /*state*/) { return true; }

constexpr std::array kStages{
    Stage{"features", always, features_stage},     Stage{"matches", always, matches_stage},
    Stage{"init", estimates_poses, init_stage},    Stage{"reconstruct", adjusts, reconstruct_stage},
    Stage{"inertial", imu_wanted, inertial_stage}, Stage{"loops", loops_wanted, loops_stage},
    Stage{"refine", adjusts, refine_stage},        Stage{"filter", uses_filter, run_filter_stage},
    Stage{"dense", dense_wanted, dense_stage},
};

}  // namespace

RunState::RunState(std::vector<Recording> opened, const Settings& resolved)
    : settings(resolved),
      recordings(std::move(opened)),
      images(recordings, settings.image_memory_bytes()),
      map(empty_map_of(recordings)),
      adjust([this](Map& adjusted, int piece, Effort effort) {
        if (!anchors.poses.empty()) return adjust_structure(adjusted, effort, settings.mapping);
        return adjust_piece(adjusted, piece, effort, settings.mapping);
      }) {}

std::span<const Stage> all_stages() { return kStages; }

void choose_front_ends(RunState& state) {
  for (int index = 0; index < count_of(state.recordings); ++index) {
    RecordingSpan& span = state.map.recordings[index];
    if (span.restored) continue;
    span.tracked =
        should_track(state.map, index, state.recordings[index].is_sequence, state.images, state.settings.features);
  }
}

}  // namespace cairn
