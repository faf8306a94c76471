#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "eval/trajectory/pose_pairs.h"

namespace cairn {

struct ErrorStatistics {
  double rmse = 0;
  double mean = 0;
  double median = 0;
  double std = 0;  ///< Of the population.
  double min = 0;
  double max = 0;
  double sse = 0;
};

struct ErrorSeries {
  std::vector<double> values;
  ErrorStatistics statistics;  ///< Zeros if there are no values.

  ErrorSeries() = default;
  explicit ErrorSeries(std::vector<double> errors);
  bool empty() const { return values.empty(); }
};

struct PoseErrors {
  ErrorSeries translation;   ///< In the reference's units.
  ErrorSeries rotation_deg;  ///< Empty without orientations.
};

/// From one index of PosePairs to a later one.
using PoseStep = std::pair<std::size_t, std::size_t>;

/// One error a pair. Here and below, the estimate is already aligned.
PoseErrors absolute_errors(const PosePairs& pairs);

/// One error a step: how the two motions differ, each seen from its own first pose. Without orientations, how the two
/// displacements differ in the world.
PoseErrors relative_errors(const PosePairs& pairs, std::span<const PoseStep> steps);

/// The distance travelled up to each pose.
std::vector<double> distances_along(std::span<const Rigid3> poses);

/// The mean error over segments of the reference, divided by their length.
struct Drift {
  double length_m = 0;  ///< Zero for all lengths together.
  std::size_t segments = 0;
  double translation_percent = 0;
  double rotation_deg_per_100m = 0;
};

/// KITTI's odometry protocol (Geiger, Lenz and Urtasun, 2012): segments of 100, 200, ... 800 m from every tenth pose.
/// All lengths together come first, then each that occurs. Empty without orientations or under 100 m.
std::vector<Drift> kitti_drift(const PosePairs& pairs);

struct PoseAuc {
  int threshold_deg = 0;
  double percent = 0;
};

/// The area under the recall curve, up to 1, 3 and 5 degrees, of the relative poses of all pairs of images. A pair's
/// error is the larger of its rotation's and its baseline direction's. Pairs with one of `missing` further images
/// count as failures. Long trajectories are thinned evenly. Empty without orientations or a second pose.
std::vector<PoseAuc> pairwise_auc(const PosePairs& pairs, std::size_t missing);

}  // namespace cairn
