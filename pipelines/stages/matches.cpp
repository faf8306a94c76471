#include <nlohmann/json.hpp>

#include "base/files.h"
#include "pipelines/cluster/shards.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/features.h"
#include "pipelines/stages/stages.h"

namespace cairn {
namespace {

constexpr const char* kPairsName = "pairs.bin";

Json find_matches(RunState& state, Stage::Folder folder) {
  constexpr std::array kKindNames{"unrelated", "general", "planar", "rotation"};
  UnitStore store(state.work.units(), state.work.plan->matching_context, UnitStore::Keeps::kAll);
  PairUnits units{store};
  if (uses_shards(*state.work.options))
    units.delegate = [&](const auto& pairs) { match_in_shards(state, pairs, store); };
  const ViewMatches matches =
      match_views(state.map, state.images, state.settings.matches, state.settings.mapping.seed, units);
  store.save_all(folder / kPairsName);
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

void salvage_pairs(Stage::Folder folder, const StageWork& work) {
  if (is_unlinked_file(folder / kPairsName)) move_file(folder / kPairsName, work.units() / "earlier.bin");
}

}  // namespace

const Stage& matches_stage() {
  static const Stage kStage{
      .name = "matches",
      .settings = {"seed", "matches.all_pairs_up_to", "matches.by_order", "matches.by_gps", "matches.by_look",
                   "matches.strongest", "matches.max_cycle_error_deg", "matches.max_ratio", "matches.max_distance"},
      .parts = {{kMatchingPart, {"matches.max_ratio", "matches.max_distance"}}},
      .files = {kPairsName},
      .run = find_matches,
      .salvage = salvage_pairs,
  };
  return kStage;
}

}  // namespace cairn
