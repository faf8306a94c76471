#include "eval/trajectory/timeline.h"

#include <algorithm>

#include "base/statistics.h"

namespace cairn {
namespace {

std::size_t first_pose_after(std::span<const StampedPose> poses, std::int64_t time_ns) {
  return std::ranges::upper_bound(poses, time_ns, {}, &StampedPose::time_ns) - poses.begin();
}

}  // namespace

std::int64_t usual_step_ns(std::span<const StampedPose> poses) {
  std::vector<std::int64_t> steps;
  for (std::size_t i = 1; i < poses.size(); ++i) {
    if (poses[i].time_ns > poses[i - 1].time_ns) steps.push_back(poses[i].time_ns - poses[i - 1].time_ns);
  }
  return median(std::move(steps));
}

std::int64_t bridgeable_gap_ns(std::span<const StampedPose> poses) {
  constexpr std::int64_t kUsualSteps = 3;
  return kUsualSteps * usual_step_ns(poses);
}

std::size_t nearest_in_time(std::span<const StampedPose> poses, std::int64_t time_ns) {
  const std::size_t after = first_pose_after(poses, time_ns);
  if (after == 0) return 0;
  const bool after_is_nearer =
      after < poses.size() && poses[after].time_ns - time_ns < time_ns - poses[after - 1].time_ns;
  return after_is_nearer ? after : after - 1;
}

std::optional<TimeBracket> bracket_time(std::span<const StampedPose> poses, std::int64_t time_ns,
                                        std::int64_t max_gap_ns) {
  const std::size_t after = first_pose_after(poses, time_ns);
  if (after == 0) return std::nullopt;
  const std::size_t before = after - 1;
  if (poses[before].time_ns == time_ns) return TimeBracket{before, before, 0};
  if (after == poses.size()) return std::nullopt;
  const std::int64_t gap_ns = poses[after].time_ns - poses[before].time_ns;
  if (gap_ns > max_gap_ns) return std::nullopt;
  return TimeBracket{before, after, static_cast<double>(time_ns - poses[before].time_ns) / static_cast<double>(gap_ns)};
}

}  // namespace cairn
