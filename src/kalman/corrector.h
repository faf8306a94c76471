#pragma once

#include <memory>

#include "kalman/camera_model.h"
#include "kalman/kalman_filter.h"
#include "kalman/options.h"

namespace cairn {

/// How many tracks passed the gate, and how many did not.
struct GateTally {
  int passed = 0;
  int rejected = 0;
  int contradicting = 0;  ///< The rejected ones that are more than poor corners.

  GateTally& operator+=(const GateTally& other) {
    passed += other.passed;
    rejected += other.rejected;
    contradicting += other.contradicting;
    return *this;
  }
};

/// What the two filters differ in: how images correct the state, and what of it they keep.
class Corrector {
 public:
  virtual ~Corrector() = default;

  /// The newest clone is the frame's, and `seen` what it sees.
  virtual GateTally correct(const TrackSightings& seen, bool is_keyframe) = 0;
  /// Drops the clones that later frames do not need.
  virtual void forget() = 0;
};

/// What a corrector works on. It all outlives the corrector.
struct FilterParts {
  KalmanFilter& filter;
  MeasuredNoise& noise;
  const RigModel& rig;
  const FilterOptions& options;
};

/// The multi-state constraint Kalman filter (Mourikis and Roumeliotis, 2007): a window of poses and no points.
std::unique_ptr<Corrector> make_msckf(const FilterParts& parts);

/// EKF-SLAM: a bounded set of landmarks in the state. It needs stereo or depth.
std::unique_ptr<Corrector> make_ekf_slam(const FilterParts& parts);

}  // namespace cairn
