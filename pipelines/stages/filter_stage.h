#pragma once

#include "pipelines/run/run_state.h"
#include "scene/pose_covariance.h"

// The stage that takes the place of init to refine when the estimator is a filter. All that it leaves is in the map and
// in its folder.
namespace cairn {

bool uses_filter(const RunState& state);

/// Throws InputError if the run's estimator cannot work with its inputs or options.
void check_estimator(const RunOptions& options, const RunState& state);

struct FilteredMap {
  std::vector<StampedCovariance> covariances;  ///< Of the main model's poses.
  std::vector<std::string> doubts;             ///< What speaks against trusting the poses.
};

/// Poses the frames of one recording from its tracks, and triangulates those from the poses. Each start of the filter
/// makes a piece, and adds an entry to `runs`. Throws ReconstructionError if there is none.
FilteredMap filter_map(Map& map, const Imu& imu, const Settings& settings, Json& runs);

/// Returns the figures for stage.json.
Json run_filter_stage(RunState& state, const std::filesystem::path& folder);

/// What the stage left in a run folder; empty if it has not run.
FilteredMap read_filter_results(const std::filesystem::path& run_folder);

}  // namespace cairn
