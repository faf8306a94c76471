#pragma once

#include <optional>

#include "pipelines/run/run.h"
#include "pipelines/run/settings.h"

namespace cairn {

struct RunState;

/// The recordings of all inputs, in order. An earlier run folder stands for the recordings that it was made from; if
/// those are gone, for recordings of the same shape whose images cannot be read.
std::vector<Recording> open_inputs(const RunOptions& options, const Settings& settings);

/// Fills the parts of the inputs' empty map that come from earlier run folders with what those runs found.
void restore_saved_runs(const RunOptions& options, Map& map);

/// Sets the state up to use another program's keypoints and matches, if the options have any.
void take_given_matches(const RunOptions& options, RunState& state);

/// Of the first input.
std::optional<Trajectory> open_ground_truth(const RunOptions& options);

}  // namespace cairn
