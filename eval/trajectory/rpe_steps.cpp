#include "eval/trajectory/rpe_steps.h"

#include <algorithm>

#include "base/error.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

/// How far a step among all pairs may be from the length asked for.
constexpr double kStepTolerance = 0.1;
/// Pairs that differ by an angle grow with the square of the poses; more than these would exhaust the memory.
constexpr std::size_t kMostAngleSteps = 30'000'000;

/// How far each pose is from the one before, in `unit`; the first is 0. Time is in nanoseconds, so that sums are exact.
std::vector<double> increments_in(DeltaUnit unit, const PosePairs& pairs) {
  std::vector<double> increments(pairs.size());
  for (std::size_t i = 1; i < pairs.size(); ++i) {
    const Rigid3& from = pairs.estimate[i - 1];
    const Rigid3& to = pairs.estimate[i];
    increments[i] = unit == DeltaUnit::kFrames    ? 1
                    : unit == DeltaUnit::kMeters  ? (to.translation - from.translation).norm()
                    : unit == DeltaUnit::kDegrees ? to_degrees(from.rotation.angularDistance(to.rotation))
                                                  : static_cast<double>(pairs.times_ns[i] - pairs.times_ns[i - 1]);
  }
  return increments;
}

/// Each step ends at the first pose where the increments since its start reach `delta`.
std::vector<PoseStep> steps_end_to_end(const std::vector<double>& increments, double delta) {
  std::vector<PoseStep> steps;
  std::size_t start = 0;
  double sum = 0;
  for (std::size_t i = 1; i < increments.size(); ++i) {
    sum += increments[i];
    if (sum < delta) continue;
    steps.emplace_back(start, i);
    start = i;
    sum = 0;
  }
  return steps;
}

/// The first later pose whose total is nearest to `delta` more than that of pose `start`, if it is within tolerance.
std::optional<std::size_t> nearest_step_end(const std::vector<double>& totals, std::size_t start, double delta) {
  const auto later = totals.begin() + start + 1;
  if (later == totals.end()) return std::nullopt;
  const auto miss = [&](auto at) { return std::abs(*at - totals[start] - delta); };
  auto best = std::lower_bound(later, totals.end(), totals[start] + delta);
  if (best == totals.end() || (best != later && miss(best - 1) <= miss(best))) {
    best = std::lower_bound(later, best, *(best - 1));
  }
  if (miss(best) > kStepTolerance * delta) return std::nullopt;
  return best - totals.begin();
}

/// With `end_to_end`, a step starts where the one before it ended, or else at the next pose that has a step.
std::vector<PoseStep> steps_of_nearest_length(const std::vector<double>& totals, double delta, bool end_to_end) {
  std::vector<PoseStep> steps;
  for (std::size_t start = 0; start < totals.size();) {
    const std::optional<std::size_t> end = nearest_step_end(totals, start, delta);
    if (end) steps.emplace_back(start, *end);
    start = end && end_to_end ? *end : start + 1;
  }
  return steps;
}

/// Every two poses whose orientations differ by about `delta_deg`. `turned_deg` is the angle turned up to each pose.
std::vector<PoseStep> steps_of_angle(const std::vector<Rigid3>& poses, const std::vector<double>& turned_deg,
                                     double delta_deg) {
  constexpr double kRoundingDeg = 1e-6;
  std::vector<PoseStep> steps;
  for (std::size_t i = 0; i < poses.size(); ++i) {
    for (std::size_t j = i + 1; j < poses.size();) {
      const double angle_deg = to_degrees(poses[i].rotation.angularDistance(poses[j].rotation));
      const double excess_deg = std::abs(angle_deg - delta_deg) - kStepTolerance * delta_deg;
      if (excess_deg <= 0) {
        steps.emplace_back(i, j++);
        continue;
      }
      // No pose can qualify before the camera has turned by the excess.
      const double needed_deg = turned_deg[j] + excess_deg - kRoundingDeg;
      j = std::lower_bound(turned_deg.begin() + j + 1, turned_deg.end(), needed_deg) - turned_deg.begin();
    }
    if (steps.size() > kMostAngleSteps) {
      throw InputError("over 30 million pairs of poses differ by that angle. Drop --all-pairs, or thin the estimate.");
    }
  }
  return steps;
}

}  // namespace

std::vector<PoseStep> choose_rpe_steps(const PosePairs& pairs, const RpeStep& step) {
  const bool in_seconds = step.unit == DeltaUnit::kSeconds;
  const double delta = in_seconds ? step.delta * kNsPerSecond : step.delta;
  std::vector<double> lengths = increments_in(step.unit, pairs);
  if (!step.all_pairs && !in_seconds) {
    std::vector<PoseStep> steps = steps_end_to_end(lengths, delta);
    // As in evo 1.36, steps in metres start at the first pose that completes one.
    if (step.unit == DeltaUnit::kMeters && !steps.empty()) steps.erase(steps.begin());
    return steps;
  }
  for (std::size_t i = 1; i < lengths.size(); ++i) lengths[i] += lengths[i - 1];
  if (step.unit == DeltaUnit::kDegrees) return steps_of_angle(pairs.estimate, lengths, delta);
  std::vector<PoseStep> steps = steps_of_nearest_length(lengths, delta, !step.all_pairs);
  if (step.unit == DeltaUnit::kFrames) {
    std::erase_if(steps, [&](PoseStep found) { return static_cast<double>(found.second - found.first) != delta; });
  }
  return steps;
}

}  // namespace cairn
