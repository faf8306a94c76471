#include "eval/trajectory/nees.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "base/statistics.h"
#include "eval/trajectory/trajectory_alignment.h"

namespace cairn {
namespace {

/// The 2.5 % and 97.5 % points of the chi-squared distribution.
constexpr NeesStatistics kOneFreedom{.freedoms = 1, .lower_bound = 0.000982, .upper_bound = 5.023886};
constexpr NeesStatistics kTwoFreedoms{.freedoms = 2, .lower_bound = 0.050636, .upper_bound = 7.377759};
constexpr NeesStatistics kThreeFreedoms{.freedoms = 3, .lower_bound = 0.215795, .upper_bound = 9.348404};
constexpr NeesStatistics kSixFreedoms{.freedoms = 6, .lower_bound = 1.237344, .upper_bound = 14.449375};

/// Null if there is none. The two files may round their times differently.
const StampedCovariance* covariance_stamped(std::span<const StampedCovariance> covariances, std::int64_t time_ns) {
  constexpr std::int64_t kRoundingNs = 100'000;
  const auto found = std::ranges::lower_bound(covariances, time_ns - kRoundingNs, {}, &StampedCovariance::time_ns);
  return found != covariances.end() && found->time_ns <= time_ns + kRoundingNs ? &*found : nullptr;
}

NeesStatistics nees_statistics(NeesStatistics statistics, const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  const auto share_over = [&](double bound) {
    return std::ranges::count_if(values, [=](double value) { return value > bound; }) / count;
  };
  statistics.mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  statistics.median = median(values);
  statistics.share_above = share_over(statistics.upper_bound);
  statistics.share_within = share_over(statistics.lower_bound) - statistics.share_above;
  return statistics;
}

/// The error is taken in the estimate's world, which is the same as turning the covariance into the reference's.
Vec6 error_in_own_world(const Rigid3& truth, const Rigid3& estimate) {
  return (Vec6() << truth.translation - estimate.translation, so3_log(truth.rotation * estimate.rotation.conjugate()))
      .finished();
}

void warn_of_bad_anchor(const Vec6& first_error, bool is_estimates_first, std::vector<std::string>& warnings) {
  constexpr double kMaxTiltDeg = 10;
  if (const double tilt_deg = to_degrees(first_error.tail<3>().norm()); tilt_deg > kMaxTiltDeg) {
    warnings.push_back(fmt::format(
        "the first poses differ in tilt by {:.0f} deg, which spoils the NEES. It needs both z axes to point "
        "up, and both files to follow one sensor: see --body-transform.",
        tilt_deg));
  }
  if (!is_estimates_first) {
    warnings.emplace_back(
        "the reference lacks the estimate's first pose. The drift until the first pair is aligned away but stays in "
        "the covariances, so the NEES is only approximate.");
  }
}

}  // namespace

std::optional<Nees> score_covariances(const PosePairs& pairs, std::span<const std::int64_t> stamps_ns,
                                      std::span<const StampedCovariance> covariances, AlignMode asked,
                                      std::vector<std::string>& warnings) {
  if (!pairs.has_rotations) {
    warnings.emplace_back("there is no NEES: it needs orientations in both files.");
    return std::nullopt;
  }
  Nees nees;
  nees.align = asked == AlignMode::kNone             ? asked
               : covariances[0].covariance.isZero(0) ? AlignMode::kOrigin
                                                     : AlignMode::kYaw;
  const Sim3 estimate_from_reference = align_trajectories(pairs, nees.align, 1).reference_from_estimate.inverse();
  const auto error_of_pair = [&](std::size_t i) {
    return error_in_own_world(estimate_from_reference.move(pairs.reference[i]), pairs.estimate[i]);
  };
  const bool is_anchored = nees.align != AlignMode::kNone;
  // A planar run has none in height and tilt, which then do not count.
  const Mat6& last = covariances.back().covariance;
  const bool is_planar = last.middleRows<3>(2).isZero(0) && !last.isZero(0);
  const Vec6 unused = is_planar ? (Vec6() << 0, 0, 1, 1, 1, 0).finished() : Vec6::Zero();
  std::vector<double> poses;
  std::vector<double> positions;
  std::vector<double> rotations;
  const std::size_t first = is_anchored ? 1 : 0;  // The anchor's error is none by construction.
  for (std::size_t i = first; i < pairs.size(); ++i) {
    const StampedCovariance* stamped = covariance_stamped(covariances, stamps_ns[i]);
    if (stamped == nullptr) continue;
    const Mat6 covariance = stamped->covariance + Mat6(unused.asDiagonal());
    const Eigen::LLT<Mat6> factor(covariance);
    if (factor.info() != Eigen::Success) continue;
    const Vec6 error = error_of_pair(i).cwiseProduct(Vec6::Ones() - unused);
    const auto part = [&](int at) {
      return error.segment<3>(at).dot(Mat3(covariance.block<3, 3>(at, at)).llt().solve(error.segment<3>(at)));
    };
    poses.push_back(error.dot(factor.solve(error)));
    positions.push_back(part(0));
    rotations.push_back(part(3));
  }
  nees.poses = poses.size();
  if (const std::size_t lacking = pairs.size() - first - nees.poses; lacking > 0) {
    warnings.push_back(
        fmt::format("{} paired poses have no NEES: their covariance is missing or not positive definite.", lacking));
  }
  if (poses.empty()) return std::nullopt;
  if (is_anchored) {
    warn_of_bad_anchor(error_of_pair(0), covariance_stamped(covariances, stamps_ns[0]) == covariances.data(), warnings);
  }
  nees.pose = nees_statistics(is_planar ? kThreeFreedoms : kSixFreedoms, poses);
  nees.position = nees_statistics(is_planar ? kTwoFreedoms : kThreeFreedoms, positions);
  nees.rotation = nees_statistics(is_planar ? kOneFreedom : kThreeFreedoms, rotations);
  return nees;
}

}  // namespace cairn
