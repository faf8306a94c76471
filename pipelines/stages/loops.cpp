#include <nlohmann/json.hpp>

#include "inertial/inertial_estimator.h"
#include "loops/closing.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

Json find_and_close_loops(RunState& state, Stage::Folder /*folder*/) {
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

}  // namespace

const Stage& loops_stage() {
  static const Stage kStage{
      .name = "loops",
      .estimators = Stage::Estimators::kAdjustment,
      .is_wanted = [](const RunState& state) { return state.settings.close_loops && state.estimates_poses(); },
      .run = find_and_close_loops,
  };
  return kStage;
}

}  // namespace cairn
