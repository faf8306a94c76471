#include "scene/sensor_streams.h"

#include <algorithm>
#include <cmath>

#include "scene/trajectory.h"

namespace cairn {
namespace {

/// The item that starts the step around a time, and how far along the step that is. Null outside the items.
template <typename Stamped>
std::pair<const Stamped*, double> step_around(std::span<const Stamped> items, std::int64_t time_ns) {
  if (items.size() < 2 || time_ns < items.front().time_ns || time_ns > items.back().time_ns) return {};
  const auto after = std::ranges::lower_bound(items.subspan(1), time_ns, {}, &Stamped::time_ns);
  const Stamped& before = after[-1];
  return {&before, 1.0 * (time_ns - before.time_ns) / std::max<std::int64_t>(1, after->time_ns - before.time_ns)};
}

}  // namespace

void interpolate_fixes(std::span<const StampedFix> fixes, std::span<FrameSource> frames) {
  constexpr std::int64_t kLongestStepNs = 3 * kNsPerSecond / 2;  // Receivers report at least once a second.
  for (FrameSource& frame : frames) {
    const auto [before, share] = step_around(fixes, frame.time_ns);
    if (before == nullptr || before[1].time_ns - before->time_ns > kLongestStepNs) continue;
    const GpsFix& next = before[1].fix;
    GpsFix& fix = frame.gps.emplace(before->fix);
    fix.latitude_deg = std::lerp(fix.latitude_deg, next.latitude_deg, share);
    fix.longitude_deg += share * std::remainder(next.longitude_deg - fix.longitude_deg, 360);
    fix.has_altitude &= next.has_altitude;
    fix.altitude_m = fix.has_altitude ? std::lerp(fix.altitude_m, next.altitude_m, share) : 0;
    fix.sigma_m = std::max(fix.sigma_m, next.sigma_m);
    fix.altitude_sigma_m = std::max(fix.altitude_sigma_m, next.altitude_sigma_m);
  }
}

std::vector<ImuSample> joined_imu_samples(std::span<const StampedVector> gyro, std::span<const StampedVector> accel) {
  std::vector<ImuSample> samples;
  for (const auto& [time_ns, rate] : gyro) {
    if (const auto [before, share] = step_around(accel, time_ns); before != nullptr)
      samples.push_back({time_ns, rate, (1 - share) * before->value + share * before[1].value});
  }
  return samples;
}

}  // namespace cairn
