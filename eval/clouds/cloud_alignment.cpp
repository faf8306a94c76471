#include "eval/clouds/cloud_alignment.h"

#include <Eigen/Cholesky>

#include "base/parallel.h"
#include "base/random.h"
#include "base/statistics.h"
#include "surface/open3d.h"

namespace cairn {
namespace {

struct IcpPair {
  Vec3 point;
  Vec3 gap;  ///< To the reference's nearest point.
  Vec3 normal;
};

std::vector<Vec3> icp_sample(std::span<const Vec3> points) {
  constexpr std::size_t kMostPoints = 20'000;
  if (points.size() <= kMostPoints) return {points.begin(), points.end()};
  Random random(0);
  std::vector<Vec3> sample(kMostPoints);
  for (Vec3& point : sample) point = points[random.below(points.size())];
  return sample;
}

/// One Gauss-Newton step under Tukey's loss. It turns and scales about the points' middle, in units of their spread,
/// so that far origins do no harm and one small damping holds still whatever the surface leaves free.
Sim3 icp_step(const std::vector<IcpPair>& pairs, double max_distance, bool with_scale) {
  constexpr double kDamping = 1e-6;

  Vec3 middle = Vec3::Zero();
  for (const IcpPair& pair : pairs) middle += pair.point / pairs.size();
  double spread = max_distance;
  for (const IcpPair& pair : pairs) spread += (pair.point - middle).norm() / pairs.size();
  Mat7 normal_matrix = Vec7::Constant(kDamping * pairs.size()).asDiagonal();
  Vec7 gradient = Vec7::Zero();
  for (const auto& [point, gap, normal] : pairs) {
    const double weight = square(std::max(0.0, 1 - gap.squaredNorm() / square(max_distance)));
    const Vec3 arm = (point - middle) / spread;
    Vec7 jacobian;
    jacobian << arm.cross(normal), normal, with_scale ? arm.dot(normal) : 0;
    normal_matrix += weight * jacobian * jacobian.transpose();
    gradient += weight * normal.dot(gap) * jacobian;
  }
  const Vec7 step = normal_matrix.ldlt().solve(gradient);
  Sim3 move{std::exp(step[6] / spread), so3_exp(step.head<3>() / spread), Vec3::Zero()};
  move.translation = middle + step.segment<3>(3) - move * middle;
  return move;
}

/// The median distance of points from their mean.
double cloud_radius(std::span<const Vec3> points) {
  Vec3 mean = Vec3::Zero();
  for (const Vec3& point : points) mean += point / points.size();
  std::vector<double> distances(points.size());
  std::ranges::transform(points, distances.begin(), [&](const Vec3& point) { return (point - mean).norm(); });
  return median(std::move(distances));
}

}  // namespace

IcpSummary align_by_icp(const NearestPoints& reference, std::span<const Vec3> estimate, double trusted_distance,
                        bool with_scale) {
  constexpr int kMaxIterations = 100;
  constexpr double kMediansKept = 5;
  constexpr double kSettledShare = 0.005;  // Of the trusted distance.
  const std::vector<Vec3> sample = icp_sample(estimate);
  IcpSummary summary;
  for (; summary.iterations < kMaxIterations && !summary.converged; ++summary.iterations) {
    const auto pair_of = [&](std::size_t i) {
      const Vec3 point = summary.reference_from_estimate * sample[i];
      const Vec3& nearest = reference.nearest(point);
      return IcpPair{point, nearest - point, reference.normal_near(nearest)};
    };
    const std::vector<IcpPair> pairs = parallel_map(sample.size(), pair_of, 256);
    std::vector<double> distances;
    distances.reserve(pairs.size());
    for (const IcpPair& pair : pairs) distances.push_back(pair.gap.norm());
    const Sim3 move = icp_step(pairs, std::max(trusted_distance, kMediansKept * median(distances)), with_scale);
    summary.reference_from_estimate = move * summary.reference_from_estimate;
    summary.converged = std::ranges::all_of(pairs, [&](const IcpPair& pair) {
      return (move * pair.point - pair.point).norm() < kSettledShare * trusted_distance;
    });
  }
  return summary;
}

Sim3 align_globally(std::span<const Vec3> reference, std::span<const Vec3> estimate, bool with_scale) {
  constexpr double kCellsPerRadius = 12;
  constexpr double kScaleStep = 1.12;  // The features bear half of that.
  constexpr double kSureOverlap = 0.9;
  const std::vector<Vec3> target = icp_sample(reference);
  const std::vector<Vec3> source = icp_sample(estimate);
  const double radius = cloud_radius(target);
  const double own_radius = cloud_radius(source);
  std::pair<double, Sim3> best;
  constexpr double kMostUnlike = 1e3;
  if (std::min(radius, own_radius) <= (with_scale ? 0 : std::max(radius, own_radius) / kMostUnlike)) return best.second;
  for (const int steps : with_scale ? std::vector{0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6} : std::vector{0}) {
    const double scale = with_scale ? radius / own_radius * std::pow(kScaleStep, steps) : 1;
    std::vector<Vec3> scaled = source;
    for (Vec3& point : scaled) point *= scale;
    const auto [move, overlap] =
        open3d_calls().registration(target, scaled, std::min(radius, scale * own_radius) / kCellsPerRadius);
    if (overlap > best.first) best = {overlap, Sim3::from(move) * Sim3{scale}};
    if (overlap > kSureOverlap) break;
  }
  return best.second;
}

}  // namespace cairn
