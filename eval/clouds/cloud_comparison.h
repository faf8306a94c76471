#pragma once

#include <string>
#include <vector>

#include "geometry/transform.h"
#include "scene/point_cloud.h"

namespace cairn {

struct CloudComparisonOptions {
  double threshold = 0.02;       ///< In the reference's units. A point this near the other cloud counts as right.
  Sim3 reference_from_estimate;  ///< Applied first.
  bool icp = false;
  bool icp_scale = false;
};

/// From each point of one cloud to the nearest of the other.
struct CloudDistances {
  std::vector<double> values;
  double mean = 0;
  double median = 0;
  double rmse = 0;
  double max = 0;
  double share_within = 0;  ///< Of the threshold.
};

struct CloudComparison {
  double threshold = 0;
  Sim3 reference_from_estimate;
  std::vector<Vec3> aligned_estimate;
  CloudDistances accuracy;      ///< From the estimate; its share is the precision.
  CloudDistances completeness;  ///< From the reference; its share is the recall.
  std::vector<std::string> warnings;

  /// The harmonic mean of precision and recall.
  double f_score() const;
  /// The mean of the two mean distances.
  double chamfer() const { return (accuracy.mean + completeness.mean) / 2; }
};

/// Neither may be empty. A mesh stands for its surface, which is sampled evenly.
CloudComparison compare_clouds(const PointCloud& reference, PointCloud estimate, const CloudComparisonOptions& options);

/// The aligned estimate: blue for no error, yellow at the threshold, and red from twice that.
PointCloud error_coloured(const CloudComparison& comparison);

}  // namespace cairn
