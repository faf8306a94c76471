#include "eval/trajectory/time_lag.h"

#include <algorithm>
#include <bit>
#include <complex>
#include <unsupported/Eigen/FFT>

#include "base/statistics.h"
#include "eval/trajectory/timeline.h"

namespace cairn {
namespace {

/// Over shorter steps, noise outweighs motion.
constexpr std::int64_t kShortestRateStepNs = 200'000'000;
constexpr std::int64_t kMostRateSamples = 1 << 15;
constexpr std::ptrdiff_t kFewestOverlappingSamples = 8;
constexpr double kWeakestCorrelation = 0.3;
constexpr std::size_t kLagsPerRate = 2;

/// The distance moved and the angle turned in each step of an even grid that starts at the first pose.
struct MotionRates {
  std::vector<double> moved;
  std::vector<double> turned;
};

MotionRates motion_rates(const Trajectory& trajectory, std::int64_t step_ns) {
  const std::vector<StampedPose>& poses = trajectory.poses;
  MotionRates rates;
  Rigid3 last = poses.front().world_from_cam;
  for (std::int64_t time_ns = poses.front().time_ns + step_ns;; time_ns += step_ns) {
    const std::optional<TimeBracket> at = bracket_time(poses, time_ns, duration_ns(poses));
    if (!at) return rates;
    const Rigid3 pose = interpolate(poses[at->before].world_from_cam, poses[at->after].world_from_cam, at->fraction);
    rates.moved.push_back((pose.translation - last.translation).norm());
    rates.turned.push_back(pose.rotation.angularDistance(last.rotation));
    last = pose;
  }
}

/// Element `lag + b.size()` is the sum over i of a[i + lag] * b[i].
std::vector<double> lagged_products(std::vector<double> a, std::vector<double> b) {
  const std::size_t length = std::bit_ceil(a.size() + b.size());
  a.insert(a.begin(), b.size(), 0);
  a.resize(length);
  b.resize(length);
  Eigen::FFT<double> fft;
  std::vector<std::complex<double>> spectrum;
  std::vector<std::complex<double>> other;
  fft.fwd(spectrum, a);
  fft.fwd(other, b);
  for (std::size_t i = 0; i < length; ++i) spectrum[i] *= std::conj(other[i]);
  fft.inv(a, spectrum);
  return a;
}

/// Element i holds the sum and the sum of squares of the values before i.
std::vector<Vec2> running_moments(const std::vector<double>& values) {
  std::vector<Vec2> sums(values.size() + 1, Vec2::Zero());
  for (std::size_t i = 0; i < values.size(); ++i) sums[i + 1] = sums[i] + Vec2(values[i], square(values[i]));
  return sums;
}

/// Pearson's correlation of the overlap, indexed like lagged_products. Zero where under half the shorter one overlaps.
std::vector<double> lagged_correlations(const std::vector<double>& a, const std::vector<double>& b) {
  constexpr double kConstantBelow = 1e-9;
  const std::vector<double> products = lagged_products(a, b);
  const std::vector<Vec2> sums_a = running_moments(a);
  const std::vector<Vec2> sums_b = running_moments(b);
  const std::ptrdiff_t fewest = std::max(kFewestOverlappingSamples, std::min(std::ssize(a), std::ssize(b)) / 2);
  std::vector<double> correlations(a.size() + b.size());
  for (std::ptrdiff_t lag = -std::ssize(b); lag < std::ssize(a); ++lag) {
    const std::ptrdiff_t first = std::max<std::ptrdiff_t>(0, -lag);
    const std::ptrdiff_t end = std::min(std::ssize(b), std::ssize(a) - lag);
    if (end - first < fewest) continue;
    const auto count = static_cast<double>(end - first);
    const Vec2 in_a = sums_a[end + lag] - sums_a[first + lag];
    const Vec2 in_b = sums_b[end] - sums_b[first];
    const double scatter_a = in_a[1] - square(in_a[0]) / count;
    const double scatter_b = in_b[1] - square(in_b[0]) / count;
    if (scatter_a <= kConstantBelow * sums_a.back()[1] || scatter_b <= kConstantBelow * sums_b.back()[1]) continue;
    correlations[lag + b.size()] =
        (products[lag + b.size()] - in_a[0] * in_b[0] / count) / std::sqrt(scatter_a * scatter_b);
  }
  return correlations;
}

/// The highest peaks that are higher than the correlation next to index `given`.
std::vector<std::ptrdiff_t> better_peaks(const std::vector<double>& correlations, std::ptrdiff_t given) {
  double to_beat = kWeakestCorrelation;
  for (std::ptrdiff_t i = given - 1; i <= given + 1; ++i) {
    if (i >= 0 && i < std::ssize(correlations)) to_beat = std::max(to_beat, correlations[i]);
  }
  std::vector<std::ptrdiff_t> peaks;
  for (std::ptrdiff_t i = 1; i + 1 < std::ssize(correlations); ++i) {
    if (correlations[i] > std::max(to_beat, correlations[i - 1]) && correlations[i] >= correlations[i + 1]) {
      peaks.push_back(i);
    }
  }
  std::ranges::stable_sort(peaks, std::greater(), [&](std::ptrdiff_t i) { return correlations[i]; });
  peaks.resize(std::min(peaks.size(), kLagsPerRate));
  return peaks;
}

}  // namespace

TimeLags likely_time_lags(const Trajectory& reference, const Trajectory& estimate, std::int64_t given_ns) {
  TimeLags lags;
  const std::int64_t step_ns =
      std::max({kShortestRateStepNs, std::min(usual_step_ns(reference.poses), usual_step_ns(estimate.poses)),
                std::max(duration_ns(reference.poses), duration_ns(estimate.poses)) / kMostRateSamples});
  lags.resolution_ns = step_ns;
  const MotionRates a = motion_rates(reference, step_ns);
  const MotionRates b = motion_rates(estimate, step_ns);
  if (std::min(std::ssize(a.moved), std::ssize(b.moved)) < kFewestOverlappingSamples) return lags;
  const std::int64_t starts_ns = reference.poses.front().time_ns - estimate.poses.front().time_ns;
  const std::ptrdiff_t given = (given_ns - starts_ns) / step_ns + std::ssize(b.moved);
  for (const auto rate : {&MotionRates::turned, &MotionRates::moved}) {
    for (const std::ptrdiff_t peak : better_peaks(lagged_correlations(a.*rate, b.*rate), given)) {
      const std::int64_t offset_ns = starts_ns + (peak - std::ssize(b.moved)) * step_ns;
      if (std::ranges::count(lags.offsets_ns, offset_ns) == 0) lags.offsets_ns.push_back(offset_ns);
    }
  }
  return lags;
}

}  // namespace cairn
