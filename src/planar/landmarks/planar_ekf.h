#pragma once

#include <span>

#include "planar/landmarks/sighting_model.h"

namespace cairn {

struct PlanarEkfOptions {
  /// If not null, they take the place of the log's identities and of the search.
  const Associations* associations = nullptr;
  int most_landmarks = 700;  ///< In the state. Beyond it, the one that was seen longest ago leaves.
};

struct PlanarEkfRun {
  PlanarEstimate estimate;  ///< Each pose as it was known at its time.
  double cost = 0;          ///< The innovations' negative log-likelihood, with heavy tails.
};

/// EKF-SLAM with one covariance over the pose and all landmarks. Sightings without identities are paired by joint
/// compatibility.
PlanarEkfRun run_planar_ekf(std::span<const SightingEpoch> epochs, const SightingModel& model,
                            const PlanarEkfOptions& options);

}  // namespace cairn
