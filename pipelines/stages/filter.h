#pragma once

#include "pipelines/run/run_state.h"
#include "scene/pose_covariance.h"

// The stage that takes the place of init to refine when the estimator is a filter.
namespace cairn {

struct FilteredMap {
  std::vector<StampedCovariance> covariances;  ///< Of the main model's poses.
  std::vector<std::string> doubts;             ///< What speaks against trusting the poses.
};

/// Poses the frames of one recording from its tracks, and triangulates those from the poses. Each start of the filter
/// makes a piece, and adds an entry to `runs`. Throws ReconstructionError if there is none.
FilteredMap filter_map(Map& map, const Imu& imu, const Settings& settings, Json& runs);

}  // namespace cairn
