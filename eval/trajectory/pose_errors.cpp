#include "eval/trajectory/pose_errors.h"

#include <algorithm>

#include "base/lists.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr std::size_t kDriftStride = 10;
constexpr int kShortestDriftM = 100;
constexpr int kLongestDriftM = 800;
constexpr std::size_t kMostAucPoses = 500;

/// Halfway between the middle two of an even number of values.
double interpolated_median(std::vector<double> values) {
  const auto upper = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), upper, values.end());
  return values.size() % 2 == 1 ? *upper : (*std::max_element(values.begin(), upper) + *upper) / 2;
}

/// first_from_second. Subtracting before turning keeps the digits of large coordinates.
Rigid3 motion_over(const std::vector<Rigid3>& poses, PoseStep step) {
  const Quat back = poses[step.first].rotation.conjugate();
  return {back * poses[step.second].rotation, back * (poses[step.second].translation - poses[step.first].translation)};
}

template <typename Poses>
PoseErrors errors_between(std::size_t count, bool has_rotations, const Poses& poses_at) {
  std::vector<double> translation(count);
  std::vector<double> rotation_deg(has_rotations ? count : 0);
  for (std::size_t i = 0; i < count; ++i) {
    const auto [reference, estimate] = poses_at(i);
    translation[i] = (estimate.translation - reference.translation).norm();
    if (has_rotations) rotation_deg[i] = to_degrees(reference.rotation.angularDistance(estimate.rotation));
  }
  return {ErrorSeries(std::move(translation)), ErrorSeries(std::move(rotation_deg))};
}

double image_pair_error_deg(const PosePairs& pairs, PoseStep step) {
  const Rigid3 reference = motion_over(pairs.reference, step);
  const Rigid3 estimate = motion_over(pairs.estimate, step);
  double direction = angle_between(reference.translation, estimate.translation);
  if (estimate.translation.isZero(0) && !reference.translation.isZero(0)) direction = std::numbers::pi;
  if (reference.translation.isZero(0)) direction = 0;
  return to_degrees(std::max(direction, reference.rotation.angularDistance(estimate.rotation)));
}

}  // namespace

ErrorSeries::ErrorSeries(std::vector<double> errors) : values(std::move(errors)) {
  if (empty()) return;
  const auto count = static_cast<double>(values.size());
  double sum = 0;
  for (const double value : values) {
    sum += value;
    statistics.sse += square(value);
  }
  statistics.mean = sum / count;
  double deviations = 0;
  for (const double value : values) deviations += square(value - statistics.mean);
  statistics.std = std::sqrt(deviations / count);
  statistics.rmse = std::sqrt(statistics.sse / count);
  statistics.median = interpolated_median(values);
  statistics.min = std::ranges::min(values);
  statistics.max = std::ranges::max(values);
}

PoseErrors absolute_errors(const PosePairs& pairs) {
  return errors_between(pairs.size(), pairs.has_rotations,
                        [&](std::size_t i) { return std::pair(pairs.reference[i], pairs.estimate[i]); });
}

PoseErrors relative_errors(const PosePairs& pairs, std::span<const PoseStep> steps) {
  const auto motion = [&](const std::vector<Rigid3>& poses, PoseStep step) {
    if (pairs.has_rotations) return motion_over(poses, step);
    return Rigid3{Quat::Identity(), poses[step.second].translation - poses[step.first].translation};
  };
  return errors_between(steps.size(), pairs.has_rotations, [&](std::size_t i) {
    return std::pair(motion(pairs.reference, steps[i]), motion(pairs.estimate, steps[i]));
  });
}

std::vector<double> distances_along(std::span<const Rigid3> poses) {
  std::vector<double> distances(poses.size());
  for (std::size_t i = 1; i < poses.size(); ++i) {
    distances[i] = distances[i - 1] + (poses[i].translation - poses[i - 1].translation).norm();
  }
  return distances;
}

std::vector<Drift> kitti_drift(const PosePairs& pairs) {
  if (!pairs.has_rotations) return {};
  const std::vector<double> distances = distances_along(pairs.reference);
  std::vector<Drift> drifts;
  Drift all;
  for (int length = kShortestDriftM; length <= kLongestDriftM; length += kShortestDriftM) {
    const auto length_m = static_cast<double>(length);
    std::vector<PoseStep> segments;
    for (std::size_t first = 0; first < pairs.size(); first += kDriftStride) {
      const auto last = std::ranges::upper_bound(distances, distances[first] + length_m);
      if (last != distances.end()) segments.emplace_back(first, last - distances.begin());
    }
    if (segments.empty()) break;
    const PoseErrors errors = relative_errors(pairs, segments);
    const Drift drift{length_m, segments.size(), 100 * errors.translation.statistics.mean / length_m,
                      100 * errors.rotation_deg.statistics.mean / length_m};
    drifts.push_back(drift);
    all.segments += drift.segments;
    const double weight = static_cast<double>(drift.segments) / static_cast<double>(all.segments);
    all.translation_percent += weight * (drift.translation_percent - all.translation_percent);
    all.rotation_deg_per_100m += weight * (drift.rotation_deg_per_100m - all.rotation_deg_per_100m);
  }
  if (!drifts.empty()) drifts.insert(drifts.begin(), all);
  return drifts;
}

std::vector<PoseAuc> pairwise_auc(const PosePairs& pairs, std::size_t missing) {
  if (!pairs.has_rotations || pairs.size() < 2) return {};
  const std::vector<std::size_t> kept = spread_indices(pairs.size(), kMostAucPoses);
  std::vector<PoseAuc> areas = {{1, 0}, {3, 0}, {5, 0}};
  for (std::size_t i = 0; i < kept.size(); ++i) {
    for (std::size_t j = i + 1; j < kept.size(); ++j) {
      const double error_deg = image_pair_error_deg(pairs, {kept[i], kept[j]});
      // A pair is recalled at every angle from its error up to the threshold.
      for (PoseAuc& area : areas) area.percent += std::max(0.0, 1 - error_deg / area.threshold_deg);
    }
  }
  const auto pairs_among = [](std::size_t count) { return static_cast<double>(count * (count - 1)) / 2; };
  const double present = pairs_among(pairs.size()) / pairs_among(pairs.size() + missing);
  for (PoseAuc& area : areas) area.percent = 100 * present * (area.percent / pairs_among(kept.size()));
  return areas;
}

}  // namespace cairn
