#pragma once

#include "pipelines/run/run_state.h"

namespace cairn {

/// The audit's evidence: a few matches of each verified pair, and of each step from one tracked keyframe to the next.
std::vector<PairSample> pair_samples_of(const Map& map, std::span<const ViewPair> pairs);

/// Takes the state back to where the matches stage left it, but with the lenses that it has found since. Descriptors
/// are not compared again. Not for a state with saved runs among its inputs.
void match_again(RunState& state, const std::function<void(std::vector<ViewPair>&)>& prune = nullptr);

/// Whether a lens has moved so far from `before` that pairs were verified, and frames posed, with the wrong one.
bool lenses_have_moved(const std::vector<RigCamera>& before, const Map& map);

}  // namespace cairn
