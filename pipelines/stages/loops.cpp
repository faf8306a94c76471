#include "pipelines/stages/loops.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "audit/audit.h"
#include "base/lists.h"
#include "inertial/inertial_estimator.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

void add_doubt_from_loops(RunState& state, const std::vector<Loop>& loops) {
  constexpr int kMinLoops = 3;  // A single one may be a picture of the place, or chance.
  int count = 0;
  std::vector<int> frames;
  for (const Loop& loop : loops) {
    if (loop.accepted() || !loop.casts_doubt || state.map.frames[loop.a].piece != 0) continue;
    ++count;
    frames.insert(frames.end(), {loop.a, loop.b});
  }
  if (count < kMinLoops) return;
  sort_unique(frames);
  state.doubts.push_back({"loop",
                          fmt::format("{} show one place twice, but at other sizes or angles in the model",
                                      describe_frames(state.map, frames)),
                          "Film the way between them again, more slowly", frames});
}

Json find_and_close_loops(RunState& state, Stage::Folder /*folder*/) {
  const Map& map = state.map;
  UnitStore units(state.work.units(), state.work.key);
  const LoopSummary summary = close_loops_of(state, units);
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

}  // namespace

LoopSummary close_loops_of(RunState& state, UnitStore& units) {
  Map& map = state.map;
  std::vector<PoseFreedom> freedoms(piece_count(map), map.metric ? PoseFreedom::kSe3 : PoseFreedom::kSim3);
  for (int piece = 0; state.inertial && piece < piece_count(map); ++piece)
    freedoms[piece] = state.inertial->freedom_of(map, piece);
  LoopSummary summary = close_loops(map, freedoms, state.adjust, state.settings.mapping, units);
  add_doubt_from_loops(state, summary.loops);
  return summary;
}

const Stage& loops_stage() {
  static const Stage kStage{
      .name = "loops",
      .estimators = Stage::Estimators::kAdjustment,
      .is_wanted =
          [](const RunState& state) {
            return state.settings.close_loops && state.estimates_poses() && !state.tracks_directly();
          },
      .run = find_and_close_loops,
  };
  return kStage;
}

}  // namespace cairn
