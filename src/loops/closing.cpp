#include "loops/closing.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "loops/continuity.h"
#include "loops/detection.h"
#include "loops/merging.h"
#include "loops/plausibility.h"
#include "loops/rival_views.h"
#include "mapping/fusion.h"
#include "mapping/mapper.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// After the pose graph, the two sides of a loop still differ by more than the usual gate.
constexpr double kLoopReach = 2;

/// Judges the piece's loops and closes the credible ones. Returns how many observations were fused; nothing if there
/// was none.
std::optional<int> close_piece(Map& map, int piece, PoseFreedom freedom, std::vector<Loop>& loops,
                               std::span<const Loop> joints, const MapperOptions& options) {
  std::vector<Loop*> own;
  for (Loop& loop : loops) {
    if (loop.accepted() && map.frames[loop.a].piece == piece) own.push_back(&loop);
  }
  if (own.empty()) return {};
  EssentialGraph graph(map, piece, freedom, joints);
  parallel_for(own.size(), [&](std::size_t i) {
    own[i]->rejection = contradiction_with_drift(map, *own[i], graph);
    own[i]->casts_doubt = speaks_against_model(map, *own[i], graph);
  });
  const auto is_rejected = [](const Loop* loop) { return !loop->accepted(); };
  std::erase_if(own, is_rejected);
  if (!own.empty()) graph.close(map, own);
  std::erase_if(own, is_rejected);
  if (own.empty()) return {};
  int fused = 0;
  for (const Loop* loop : own)
    fused += fuse_points_into(map, loop->a, surroundings_of(map, loop->b), options, kLoopReach);
  return fused;
}

/// Poses leftover keyframes by their looks alone.
int relocalise_keyframes(Map& map, const PlaceIndex& index, const MapperOptions& options) {
  int posed = 0;
  for (const int frame : keyframes_of_piece(map, kNone)) {
    if (map.frames[frame].posed()) continue;
    const int view = map.frames[frame].views[0];
    const std::optional<Localisation> found = localise(map, index, map.views[view], options);
    if (!found) continue;
    for (const auto& [keypoint, track] : found->recognition.keypoints_and_tracks) {
      if (!map.tracks[track].observations.empty())
        link_keypoints(map, map.tracks[track].observations[0], {view, keypoint});
    }
    map.frames[frame].piece = found->piece;
    map.frames[frame].rig_from_world = found->recognition.cam_from_world;
    integrate_keyframe(map, frame, options);
    ++posed;
  }
  return posed;
}

/// A few photos in one piece were all compared with each other already.
bool may_have_loops(const Map& map) {
  constexpr int kMinKeyframes = 30;
  const auto is_outside = [](const Frame& frame) { return frame.is_keyframe && frame.piece != 0; };
  return std::ranges::any_of(map.frames, is_outside) || count_of(keyframes_of_piece(map, 0)) >= kMinKeyframes;
}

}  // namespace

LoopSummary close_loops(Map& map, const std::vector<PoseFreedom>& freedoms, const PieceAdjustment& adjust,
                        const MapperOptions& options, UnitStore& units) {
  if (!may_have_loops(map)) return {};
  const PlaceIndex index(map, options.seed);
  LoopSummary summary{detect_loops(map, index, options, units)};
  for (Loop& loop : summary.loops) {
    const PoseFreedom shared = std::min(freedoms[map.frames[loop.a].piece], freedoms[map.frames[loop.b].piece]);
    if (loop.accepted()) loop.rejection = contradiction_with_sensors(map, loop, shared);
    if (loop.accepted()) loop.rejection = contradiction_with_path(map, loop);
  }
  reject_outvoted_loops(map, index, summary.loops, options.seed);
  const std::vector<Loop> joints = merge_pieces(map, summary.loops, freedoms);
  summary.merged_pieces = count_of(joints);
  for (int piece = 0; piece < piece_count(map); ++piece) {
    const std::optional<int> fused = close_piece(map, piece, freedoms[piece], summary.loops, joints, options);
    summary.fused += fused.value_or(0);
    if (fused) adjust(map, piece, Effort::kQuick, {});
  }
  summary.relocalised = relocalise_keyframes(map, index, options);
  sort_pieces(map);
  return summary;
}

}  // namespace cairn
