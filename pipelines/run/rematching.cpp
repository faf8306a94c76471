#include "pipelines/run/rematching.h"

#include "audit/audit.h"
#include "base/files.h"
#include "base/statistics.h"
#include "mapping/cameras/self_calibration.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/stages/stages.h"
#include "scene/shutter.h"
#include "store/map_file.h"

namespace cairn {

std::vector<PairSample> pair_samples_of(const Map& map, std::span<const ViewPair> pairs) {
  std::vector<PairSample> samples;
  const auto add = [&](const ViewPair& pair) {
    std::vector<std::pair<int, int>> matches;
    matches.reserve(pair.matches.size());
    for (const Match& match : pair.matches) matches.emplace_back(match.a, match.b);
    if (!matches.empty()) samples.push_back(sample_of_pair(pair.a, pair.b, matches));
  };
  for (const ViewPair& pair : pairs) {
    if (!map.is_tracked(map.views[pair.a].frame)) add(pair);
  }
  int before = kNone;
  for (int frame = 0; frame < count_of(map.frames); ++frame) {
    if (!map.is_tracked(frame) || !map.frames[frame].is_keyframe) continue;
    const int view = map.frames[frame].views[0];
    if (before != kNone) add(pair_from_tracks(map, before, view));
    before = view;
  }
  return samples;
}

void match_again(RunState& state, const std::function<void(std::vector<ViewPair>&)>& prune) {
  const std::filesystem::path& run_folder = state.work.options->output;
  Map unmatched = read_map(run_folder / features_stage().folder() / kMapName);
  set_readouts(unmatched, state.map.cameras);
  unmatched.cameras = state.map.cameras;
  for (std::size_t view = 0; view < unmatched.views.size(); ++view)
    unmatched.views[view].camera = state.map.views[view].camera;
  advance_map(state.map, std::move(unmatched));
  const std::filesystem::path units = state.work.folder / "pairs";
  write_file(units / kPairsName, read_file(run_folder / matches_stage().folder() / kPairsName));
  UnitStore store(units, state.work.plan->matching_context);
  const ViewMatches matches =
      match_views(state.map, state.images, state.settings.matches, state.settings.mapping.seed, {store}, {true, prune});
  state.pair_samples = pair_samples_of(state.map, matches.pairs);
}

bool lenses_have_moved(const std::vector<RigCamera>& before, const Map& map) {
  constexpr double kMaxChangeShare = 0.07;  // Of the longer side: a focal length that is a sixth off.
  for (std::size_t camera = 0; camera < before.size(); ++camera) {
    const Camera& lens = map.cameras[camera].intrinsics;
    if (lens_change_px(before[camera].intrinsics, lens) > kMaxChangeShare * std::max(lens.width, lens.height))
      return true;
  }
  return false;
}

}  // namespace cairn
