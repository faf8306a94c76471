#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/log.h"
#include "pipelines/cluster/shards.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/run/rematching.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/features.h"
#include "pipelines/stages/stages.h"

namespace cairn {
namespace {

Json find_matches(RunState& state, Stage::Folder folder) {
  constexpr std::array kKindNames{"unrelated", "general", "planar", "rotation"};
  UnitStore store(state.work.units(), state.work.plan->matching_context, UnitStore::Keeps::kAll);
  PairUnits units{store};
  if (uses_shards(*state.work.options))
    units.delegate = [&](const auto& pairs) { match_in_shards(state, pairs, store); };
  const ViewMatches matches =
      match_views(state.map, state.images, state.settings.matches, state.settings.mapping.seed, units);
  store.save_all(folder / kPairsName);
  state.pair_samples = pair_samples_of(state.map, matches.pairs);
  if (matches.views_with_fixed_features > 0) {
    log_warning(
        "in {} images, some features stay in place while the scene moves, as a caption or the room behind a turntable "
        "does, and are left out",
        matches.views_with_fixed_features);
  }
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

void pair_sample_fields(auto& file, auto& state) {
  file.list(state.pair_samples,
            [&](auto& pair) { file(pair.a, pair.b, pair.inliers, pair.keypoints_a, pair.keypoints_b); });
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
      .save = pair_sample_fields,
      .restore = pair_sample_fields,
      .salvage = salvage_pairs,
  };
  return kStage;
}

}  // namespace cairn
