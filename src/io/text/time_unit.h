#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace cairn {

/// Each value is the power of ten that turns the unit into nanoseconds.
enum class TimeUnit { kSeconds = 9, kMilliseconds = 6, kMicroseconds = 3, kNanoseconds = 0 };

/// Coarsest first.
constexpr TimeUnit kTimeUnits[] = {TimeUnit::kSeconds, TimeUnit::kMilliseconds, TimeUnit::kMicroseconds,
                                   TimeUnit::kNanoseconds};

/// "s", "ms", "us" or "ns".
std::string_view time_unit_name(TimeUnit unit);
double seconds_per(TimeUnit unit);

/// The unit that a word or a column title names: "ms", "#timestamp [ns]", "time_us".
std::optional<TimeUnit> time_unit_named(std::string_view title);

/// Decides the unit of frame times that nothing else speaks for.
constexpr double kLongestFrameStepS = 4;

struct DetectedTimeUnit {
  TimeUnit unit = TimeUnit::kSeconds;
  bool is_guess = false;  ///< Only the spacing of the stamps speaks for it.
};

/// The unit in which the stamps are dates of this era; else the one that `title` names; else the coarsest in which
/// their median step is under `longest_step_s`.
DetectedTimeUnit detect_time_unit(std::span<const double> stamps, std::string_view title = {},
                                  double longest_step_s = kLongestFrameStepS);

}  // namespace cairn
