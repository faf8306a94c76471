#include "inertial/imu_signal.h"

#include <algorithm>

#include "base/statistics.h"
#include "scene/trajectory.h"

namespace cairn {

ImuSignal::ImuSignal(std::span<const ImuSample> samples, std::int64_t origin_ns) {
  constexpr double kUsualStepQuantile = 0.9;  // Not the median: some drivers stamp samples in bursts.
  std::vector<double> steps_s;
  for (const ImuSample& sample : samples) {
    const double time_s = to_seconds(sample.time_ns - origin_ns);
    if (!times_s_.empty()) steps_s.push_back(time_s - times_s_.back());
    times_s_.push_back(time_s);
    readings_.push_back((Vec6() << sample.gyro, sample.accel).finished());
  }
  usual_step_s_ = quantile(std::move(steps_s), kUsualStepQuantile);
  fill_gaps();
  integrals_.emplace_back(Vec6::Zero());
  for (int i = 1; i < count_of(times_s_); ++i) {
    integrals_.emplace_back(integrals_.back() +
                            (times_s_[i] - times_s_[i - 1]) / 2 * (readings_[i - 1] + readings_[i]));
  }
}

/// How much a reading of each sensor changes within `lag_s`, over the whole record.
Vec2 ImuSignal::variance_over(double lag_s) const {
  constexpr std::size_t kSpots = 64;
  Vec2 sum = Vec2::Zero();
  for (std::size_t spot = 0; spot < kSpots; ++spot) {
    const std::size_t i = spot * times_s_.size() / kSpots;
    const Vec6 change = at(times_s_[i] + lag_s) - readings_[i];
    sum += Vec2(change.head<3>().squaredNorm(), change.tail<3>().squaredNorm());
  }
  return sum / (3 * kSpots);
}

void ImuSignal::fill_gaps() {
  constexpr double kMinGapSteps = 2.5;
  constexpr double kMaxFilledSteps = 10'000;
  std::vector<double> times_s;
  std::vector<Vec6> readings;
  for (int i = 0; i < count_of(times_s_); ++i) {
    const double step_s = i + 1 < count_of(times_s_) ? times_s_[i + 1] - times_s_[i] : 0;
    const bool is_gap = step_s > kMinGapSteps * usual_step_s_;
    const int parts = is_gap ? static_cast<int>(std::min(kMaxFilledSteps, std::round(step_s / usual_step_s_))) : 1;
    // White noise of this density adds up to as much as an error that lasts throughout the gap.
    const Vec2 variance = is_gap ? Vec2(step_s * variance_over(step_s / 2)) : Vec2::Zero();
    if (is_gap) gaps_s_.push_back(step_s);
    for (int part = 0; part < parts; ++part) {
      times_s.push_back(times_s_[i] + step_s * part / parts);
      readings.push_back(part == 0 ? readings_[i] : at(times_s.back()));
      gap_variances_.push_back(variance);
    }
  }
  times_s_ = std::move(times_s);
  readings_ = std::move(readings);
}

int ImuSignal::step_at(double time_s) const {
  const int after = static_cast<int>(std::ranges::upper_bound(times_s_, time_s) - times_s_.begin());
  return std::clamp(after - 1, 0, count_of(times_s_) - 2);
}

Vec6 ImuSignal::at(double time_s) const {
  const int i = step_at(time_s);
  const double fraction = std::clamp((time_s - times_s_[i]) / (times_s_[i + 1] - times_s_[i]), 0.0, 1.0);
  return readings_[i] + fraction * (readings_[i + 1] - readings_[i]);
}

Vec6 ImuSignal::integral_to(double time_s) const {
  const int i = step_at(time_s);
  const double inside_s = std::clamp(time_s, times_s_.front(), times_s_.back());
  const Vec6 reading = at(inside_s);
  return integrals_[i] + (inside_s - times_s_[i]) / 2 * (readings_[i] + reading) + (time_s - inside_s) * reading;
}

Vec6 ImuSignal::mean(double from_s, double to_s) const {
  return (integral_to(to_s) - integral_to(from_s)) / (to_s - from_s);
}

Vec6 ImuSignal::smoothed_at(double time_s) const {
  constexpr double kSmoothingS = 0.01;
  return mean(time_s - kSmoothingS, time_s + kSmoothingS);
}

std::span<const double> ImuSignal::times_s(double from_s, double to_s) const {
  return {std::ranges::lower_bound(times_s_, from_s), std::ranges::lower_bound(times_s_, to_s)};
}

std::vector<ImuStep> ImuSignal::steps(double from_s, double to_s) const {
  std::vector<ImuStep> steps;
  double reached_s = from_s;
  Vec6 reading = at(from_s);
  Vec2 gap_variance = gap_variances_[step_at(from_s)];
  for (const double& time_s : times_s(from_s, to_s)) {
    const std::ptrdiff_t i = &time_s - times_s_.data();
    if (time_s > reached_s) steps.push_back({time_s - reached_s, reading, readings_[i], gap_variance});
    reached_s = time_s;
    reading = readings_[i];
    gap_variance = gap_variances_[i];
  }
  if (to_s > reached_s) steps.push_back({to_s - reached_s, reading, at(to_s), gap_variance});
  return steps;
}

bool ImuSignal::covers(double time_s) const {
  return time_s >= times_s_.front() - usual_step_s_ && time_s <= times_s_.back() + usual_step_s_;
}

}  // namespace cairn
