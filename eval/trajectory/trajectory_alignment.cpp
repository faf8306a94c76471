#include "eval/trajectory/trajectory_alignment.h"

#include "base/statistics.h"

namespace cairn {
namespace {

/// Below this spread, relative to the coordinates' size, positions differ by rounding only.
constexpr double kRoundingSpread = 1e-12;
/// Sideways spread over whole spread: below the first a path is a line to its printed digits, below the second nearly.
constexpr double kExactLineRatio = 1e-5;
constexpr double kStraightRatio = 0.01;
/// A long thin path is straight too if it bends no more than the estimate errs.
constexpr double kThinRatio = 0.1;
/// Jitter is small, jumps across its whole spread from pose to pose, and does not resemble the other path.
constexpr double kLargestJitterM = 0.01;
constexpr double kLargestJitterCorrelation = 0.7;

/// What every alignment is computed from. The matrices are means over the pairs.
struct PairMoments {
  PathSpread reference;
  PathSpread estimate;
  Mat3 positions = Mat3::Zero();     ///< Centred reference position times centred estimate position, transposed.
  Mat3 orientations = Mat3::Zero();  ///< Reference rotation times estimate rotation, transposed; or the identity.
};

PairMoments pair_moments(std::span<const Rigid3> reference, std::span<const Rigid3> estimate, bool has_rotations) {
  PairMoments moments{path_spread(reference), path_spread(estimate)};
  for (std::size_t i = 0; i < reference.size(); ++i) {
    moments.positions += (reference[i].translation - moments.reference.mean) *
                         (estimate[i].translation - moments.estimate.mean).transpose();
    moments.orientations += (reference[i].rotation * estimate[i].rotation.conjugate()).toRotationMatrix();
  }
  moments.positions /= static_cast<double>(reference.size());
  moments.orientations /= static_cast<double>(reference.size());
  if (!has_rotations) moments.orientations.setIdentity();
  return moments;
}

bool is_one_point(const PathSpread& path) { return path.rms <= kRoundingSpread * std::max(1.0, path.mean.norm()); }

bool is_jitter(std::span<const Rigid3> poses, const PathSpread& spread) {
  if (spread.rms > kLargestJitterM) return false;
  double steps = 0;
  for (std::size_t i = 1; i < poses.size(); ++i)
    steps += (poses[i].translation - poses[i - 1].translation).squaredNorm();
  return steps > square(spread.rms) * static_cast<double>(poses.size());
}

/// The angle about `axis` whose rotation R has the largest trace(R' moment).
double best_angle_about(const Vec3& axis, const Mat3& moment) {
  return std::atan2(skew(axis).cwiseProduct(moment).sum(), moment.trace() - axis.dot(moment * axis));
}

Quat best_yaw(const PairMoments& moments) {
  const double level = moments.positions.topLeftCorner<2, 2>().norm();
  const bool moves_level = !is_one_point(moments.reference) && !is_one_point(moments.estimate) &&
                           level > square(kExactLineRatio) * moments.reference.rms * moments.estimate.rms;
  return so3_exp(Vec3::UnitZ() *
                 best_angle_about(Vec3::UnitZ(), moves_level ? moments.positions : moments.orientations));
}

/// Sets the rotation of an SE(3) or Sim(3) alignment, given the one that fits the positions, and judges the roll.
void choose_rotation(const PairMoments& moments, const Quat& fitted, double correlation, TrajectoryAlignment& result) {
  Quat& rotation = result.reference_from_estimate.rotation;
  if (is_one_point(moments.reference) || is_one_point(moments.estimate)) {
    rotation = Quat(nearest_rotation(moments.orientations)).normalized();
    return;
  }
  rotation = fitted;
  const double reference_ratio = moments.reference.sideways_rms / moments.reference.rms;
  const double estimate_ratio = moments.estimate.sideways_rms / moments.estimate.rms;
  const double ratio = std::min(reference_ratio, estimate_ratio);
  const double relative_error = std::sqrt(std::max(0.0, 1 - square(correlation)));
  result.free_roll = ratio < std::clamp(relative_error, kStraightRatio, kThinRatio);
  if (!result.free_roll) return;
  const Vec3 axis =
      reference_ratio <= estimate_ratio ? moments.reference.direction : fitted * moments.estimate.direction;
  const double roll = best_angle_about(axis, moments.orientations * fitted.conjugate());
  if (ratio < kExactLineRatio) {
    rotation = so3_exp(axis * roll) * fitted;
  } else {
    result.roll_to_orientations_deg = std::abs(to_degrees(roll));
  }
}

}  // namespace

TrajectoryAlignment align_trajectories(const PosePairs& pairs, AlignMode mode, std::size_t count) {
  if (count == 0 || count > pairs.size()) count = pairs.size();
  const std::span reference(pairs.reference.data(), count);
  const std::span estimate(pairs.estimate.data(), count);
  const PairMoments moments = pair_moments(reference, estimate, pairs.has_rotations);
  // Umeyama (1991).
  const Mat3 fitted = nearest_rotation(moments.positions);
  const double covariance = fitted.cwiseProduct(moments.positions).sum();

  TrajectoryAlignment result;
  result.motionless = is_one_point(moments.reference) || is_one_point(moments.estimate);
  const double correlation = result.motionless ? 0 : covariance / (moments.reference.rms * moments.estimate.rms);
  result.motionless |= correlation < kLargestJitterCorrelation &&
                       (is_jitter(reference, moments.reference) || is_jitter(estimate, moments.estimate));
  if (!result.motionless && covariance > 0) result.best_scale = covariance / square(moments.estimate.rms);

  Sim3& transform = result.reference_from_estimate;
  if (mode == AlignMode::kNone) return result;
  if (mode == AlignMode::kOrigin) {
    if (pairs.has_rotations) transform.rotation = reference[0].rotation * estimate[0].rotation.conjugate();
    transform.translation = reference[0].translation - transform.rotation * estimate[0].translation;
    return result;
  }
  if (mode == AlignMode::kYaw) {
    transform.rotation = best_yaw(moments);
  } else {
    choose_rotation(moments, Quat(fitted).normalized(), correlation, result);
  }
  if (mode == AlignMode::kSim3) transform.scale = result.best_scale.value_or(1);
  transform.translation = moments.reference.mean - transform * moments.estimate.mean;
  return result;
}

}  // namespace cairn
