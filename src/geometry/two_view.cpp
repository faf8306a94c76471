#include "geometry/two_view.h"

#include "base/statistics.h"
#include "geometry/epipolar.h"
#include "geometry/homography.h"

namespace cairn {
namespace {

struct ScoredMotion {
  Rigid3 b_from_a;
  std::vector<int> inliers;
};

/// The motions with the pairs that each explains, best first.
std::vector<ScoredMotion> rank_motions(std::span<const Rigid3> motions, BearingPairs pairs, double max_error_rad) {
  std::vector<ScoredMotion> ranked;
  for (const Rigid3& motion : motions) {
    const Mat3 essential = essential_from(motion);
    ranked.push_back({motion, {}});
    for (int i = 0; i < count_of(pairs); ++i) {
      if (squared_epipolar_error(essential, pairs[i]) < square(max_error_rad) &&
          meets_in_front(motion, pairs[i], max_error_rad)) {
        ranked.back().inliers.push_back(i);
      }
    }
  }
  std::ranges::stable_sort(ranked, std::greater(), [](const ScoredMotion& motion) { return motion.inliers.size(); });
  return ranked;
}

std::vector<int> rotation_inliers(const Mat3& rotation, BearingPairs pairs, double max_error_rad) {
  std::vector<int> inliers;
  for (int i = 0; i < count_of(pairs); ++i) {
    if ((rotation * pairs[i].a - pairs[i].b).squaredNorm() < 2 * square(max_error_rad)) inliers.push_back(i);
  }
  return inliers;
}

TwoViewGeometry geometry_of_motions(TwoViewKind kind, const std::vector<ScoredMotion>& ranked, BearingPairs pairs) {
  constexpr double kRivalShare = 0.9;
  if (ranked.empty()) return {};
  TwoViewGeometry geometry{kind, {ranked[0].b_from_a}, ranked[0].inliers};
  if (kind == TwoViewKind::kPlanar && count_of(ranked[1].inliers) > kRivalShare * count_of(ranked[0].inliers)) {
    geometry.motions.push_back(ranked[1].b_from_a);
  }
  // The smaller of two rivals' angles, so that a pair never looks better than it may be.
  geometry.parallax_rad = std::numbers::pi;
  for (const Rigid3& motion : geometry.motions) {
    std::vector<double> angles;
    for (const int i : geometry.inliers) angles.push_back(angle_between(motion.rotation * pairs[i].a, pairs[i].b));
    geometry.parallax_rad = std::min(geometry.parallax_rad, median(std::move(angles)));
  }
  return geometry;
}

}  // namespace

bool meets_in_front(const Rigid3& b_from_a, const BearingPair& pair, double tolerance_rad) {
  const Vec3 a = b_from_a.rotation * pair.a;
  if ((a - pair.b).squaredNorm() < square(tolerance_rad)) return true;
  const Vec3 normal = a.cross(pair.b);
  return pair.b.cross(b_from_a.translation).dot(normal) > 0 && a.cross(b_from_a.translation).dot(normal) > 0;
}

TwoViewGeometry estimate_two_view(BearingPairs pairs, const TwoViewOptions& options) {
  const double min_inliers = std::max<double>(options.min_inliers, options.min_inlier_share * count_of(pairs));
  if (count_of(pairs) < min_inliers) return {};
  RansacOptions ransac{
      .max_error = options.max_error_rad, .min_inlier_share = min_inliers / count_of(pairs), .seed = options.seed};
  TwoViewGeometry geometry;
  if (const auto essential = estimate_essential(pairs, ransac)) {
    const auto ranked = rank_motions(motions_of_essential(essential->model), pairs, options.max_error_rad);
    geometry = geometry_of_motions(TwoViewKind::kGeneral, ranked, pairs);
  }
  const double to_win = std::max(min_inliers, options.planar_share * count_of(geometry.inliers));
  ransac.min_inlier_share = to_win / count_of(pairs);
  const auto homography = estimate_homography(pairs, ransac);
  if (homography && count_of(homography->inliers) >= to_win) {
    const Mat3 rotation = fit_rotation(pairs, homography->inliers);
    std::vector<int> turned = rotation_inliers(rotation, pairs, options.max_error_rad);
    if (count_of(turned) >= to_win)
      return {TwoViewKind::kRotation, {{Quat(rotation), Vec3::Zero()}}, std::move(turned)};
    const auto ranked = rank_motions(motions_of_homography(homography->model), pairs, options.max_error_rad);
    TwoViewGeometry planar = geometry_of_motions(TwoViewKind::kPlanar, ranked, pairs);
    // Points off the plane, if the essential matrix found enough of them, settle the motion.
    constexpr double kSameSupport = 0.97;
    if (count_of(planar.inliers) >= kSameSupport * count_of(geometry.inliers)) geometry = std::move(planar);
  }
  return count_of(geometry.inliers) >= min_inliers ? geometry : TwoViewGeometry{};
}

}  // namespace cairn
