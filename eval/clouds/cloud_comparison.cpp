#include "eval/clouds/cloud_comparison.h"

#include <numeric>

#include "base/parallel.h"
#include "base/random.h"
#include "base/statistics.h"
#include "eval/clouds/cloud_alignment.h"

namespace cairn {
namespace {

/// A cloud's points, or points strewn over a mesh about a quarter of the threshold apart.
std::vector<Vec3> surface_points(const PointCloud& cloud, double threshold) {
  constexpr double kPerSquareThreshold = 16;
  constexpr double kFewest = 10'000;
  constexpr double kMost = 5e6;
  const auto& corners = cloud.positions;
  std::vector<double> areas;
  for (const auto& [a, b, c] : cloud.triangles)
    areas.push_back((corners[b] - corners[a]).cross(corners[c] - corners[a]).norm() / 2);
  const double area = std::accumulate(areas.begin(), areas.end(), 0.0);
  if (!std::isnormal(area)) return cloud.positions;
  const double density = std::clamp(kPerSquareThreshold * area / square(threshold), kFewest, kMost) / area;
  std::vector<Vec3> points;
  Random random(0);
  double owed = 0;
  for (std::size_t i = 0; i < areas.size(); ++i) {
    const auto& [a, b, c] = cloud.triangles[i];
    for (owed += density * areas[i]; owed >= 1; owed -= 1) {
      const double outward = std::sqrt(random.uniform());
      const Vec3 on_far_edge = corners[b] + random.uniform() * (corners[c] - corners[b]);
      points.emplace_back(corners[a] + outward * (on_far_edge - corners[a]));
    }
  }
  return points;
}

CloudDistances cloud_distances(std::span<const Vec3> from, const NearestPoints& to, double threshold) {
  CloudDistances distances;
  distances.values = parallel_map(
      from.size(), [&](std::size_t i) { return (to.nearest(from[i]) - from[i]).norm(); }, 1024);
  const std::vector<double>& values = distances.values;
  const double count = values.size();
  distances.mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  distances.median = median(values);
  distances.rmse = std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) / count);
  distances.max = std::ranges::max(values);
  distances.share_within = std::ranges::count_if(values, [&](double value) { return value <= threshold; }) / count;
  return distances;
}

void move_points(std::vector<Vec3>& points, const Sim3& new_from_old) {
  for (Vec3& point : points) point = new_from_old * point;
}

struct CloudFit {
  Sim3 move;
  bool is_firm = false;
  double median_distance = 0;  ///< From the estimate.
};

CloudFit icp_from(const Sim3& start, const NearestPoints& reference, std::vector<Vec3> estimate, double threshold,
                  bool with_scale) {
  constexpr double kMaxRescale = 1.5;
  move_points(estimate, start);
  const IcpSummary icp = align_by_icp(reference, estimate, threshold, with_scale);
  const Sim3& move = icp.reference_from_estimate;
  move_points(estimate, move);
  return {move * start, icp.converged && std::max(move.scale, 1 / move.scale) <= kMaxRescale,
          cloud_distances(estimate, reference, threshold).median};
}

/// From where the estimate lies, and if that leaves half of it off the reference, also from a global registration.
void refine_cloud_alignment(std::span<const Vec3> truth, const NearestPoints& reference, bool with_scale,
                            CloudComparison& comparison) {
  constexpr double kClearGain = 0.7;
  std::vector<Vec3>& estimate = comparison.aligned_estimate;
  CloudFit fit = icp_from({}, reference, estimate, comparison.threshold, with_scale);
  if (!fit.is_firm || fit.median_distance > comparison.threshold) {
    const CloudFit other =
        icp_from(align_globally(truth, estimate, with_scale), reference, estimate, comparison.threshold, with_scale);
    if (other.is_firm && (!fit.is_firm || other.median_distance < kClearGain * fit.median_distance)) fit = other;
  }
  move_points(estimate, fit.move);
  comparison.reference_from_estimate = fit.move * comparison.reference_from_estimate;
  if (!fit.is_firm)
    comparison.warnings.emplace_back(
        "ICP found no firm fit: it needs clouds that mostly overlap, or that are roughly aligned already");
}

}  // namespace

double CloudComparison::f_score() const {
  const double sum = accuracy.share_within + completeness.share_within;
  return sum > 0 ? 2 * accuracy.share_within * completeness.share_within / sum : 0;
}

CloudComparison compare_clouds(const PointCloud& reference, PointCloud estimate,
                               const CloudComparisonOptions& options) {
  constexpr double kFarThresholds = 5;
  CloudComparison comparison;
  comparison.threshold = options.threshold;
  comparison.reference_from_estimate = options.reference_from_estimate;
  move_points(estimate.positions, options.reference_from_estimate);
  comparison.aligned_estimate = surface_points(estimate, options.threshold);
  const std::vector<Vec3> truth = surface_points(reference, options.threshold);
  const NearestPoints near_truth(truth);
  if (options.icp) refine_cloud_alignment(truth, near_truth, options.icp_scale, comparison);
  comparison.accuracy = cloud_distances(comparison.aligned_estimate, near_truth, options.threshold);
  comparison.completeness = cloud_distances(truth, NearestPoints(comparison.aligned_estimate), options.threshold);
  if (std::min(comparison.accuracy.median, comparison.completeness.median) > kFarThresholds * options.threshold) {
    comparison.warnings.emplace_back(
        "the clouds hardly meet: check that they share a frame and units, and that the threshold suits them");
  }
  return comparison;
}

PointCloud error_coloured(const CloudComparison& comparison) {
  const std::array<Vec3, 3> stops{Vec3(40, 90, 220), Vec3(250, 225, 60), Vec3(215, 30, 30)};
  PointCloud cloud;
  cloud.positions = comparison.aligned_estimate;
  for (const double distance : comparison.accuracy.values) {
    const double place = std::min(2.0, distance / comparison.threshold);
    const int below = place < 1 ? 0 : 1;
    const Eigen::Vector3<std::uint8_t> mixed =
        (stops[below] + (place - below) * (stops[below + 1] - stops[below])).cast<std::uint8_t>();
    cloud.colours.push_back({mixed[0], mixed[1], mixed[2]});
  }
  return cloud;
}

}  // namespace cairn
