#include "io/text/time_unit.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "base/statistics.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// Unix times of the years 1998 to 2049.
constexpr double kEarliestDateS = 0.9e9;
constexpr double kLatestDateS = 2.5e9;
/// Stamps further apart than this are ticks of a finer clock that only look like dates.
constexpr double kLongestDatedStepS = 900;
/// Clocks finer than seconds mostly count in whole numbers, so stamps with fractions stay seconds for longer.
constexpr double kFractionalStepFactor = 5;
/// What 64-bit nanoseconds hold.
constexpr double kLargestTimeS = 9e9;

double median_stamp_step(std::span<const double> stamps) {
  std::vector<double> sorted(stamps.begin(), stamps.end());
  if (!std::ranges::is_sorted(sorted)) std::ranges::sort(sorted);
  std::vector<double> steps;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] > sorted[i - 1]) steps.push_back(sorted[i] - sorted[i - 1]);
  }
  return median(std::move(steps));
}

}  // namespace

std::string_view time_unit_name(TimeUnit unit) {
  constexpr std::string_view kNames[] = {"ns", "us", "ms", "s"};
  return kNames[static_cast<int>(unit) / 3];
}

double seconds_per(TimeUnit unit) { return std::pow(10.0, static_cast<int>(unit) - 9); }

std::optional<TimeUnit> time_unit_named(std::string_view title) {
  std::string word = to_lower(title.substr(0, title.find_last_not_of(" ])") + 1));
  word.erase(0, word.find_last_of(" [(_/") + 1);
  if (word == "s" || word == "sec" || word == "seconds") return TimeUnit::kSeconds;
  if (word == "ms" || word == "msec" || word == "milliseconds") return TimeUnit::kMilliseconds;
  if (word == "us" || word == "µs" || word == "usec" || word == "microseconds") return TimeUnit::kMicroseconds;
  if (word == "ns" || word == "nsec" || word == "nanoseconds") return TimeUnit::kNanoseconds;
  return std::nullopt;
}

DetectedTimeUnit detect_time_unit(std::span<const double> stamps, std::string_view title, double longest_step_s) {
  if (stamps.empty()) return {};
  const double size = std::abs(stamps[stamps.size() / 2]);
  const double step = median_stamp_step(stamps);
  for (const TimeUnit unit : kTimeUnits) {
    const double date_s = size * seconds_per(unit);
    if (date_s > kEarliestDateS && date_s < kLatestDateS && step * seconds_per(unit) < kLongestDatedStepS) {
      return {unit, false};
    }
  }
  if (const std::optional<TimeUnit> named = time_unit_named(title)) return {*named, false};
  const bool whole = std::ranges::all_of(stamps, [](double stamp) { return stamp == std::floor(stamp); });
  const double limit_s = longest_step_s * (whole ? 1 : kFractionalStepFactor);
  for (const TimeUnit unit : kTimeUnits) {
    if (step * seconds_per(unit) < limit_s && size * seconds_per(unit) < kLargestTimeS) return {unit, true};
  }
  return {TimeUnit::kNanoseconds, true};
}

}  // namespace cairn
