#pragma once

#include <array>

namespace cairn {

/// Accuracy repeats byte for byte. Cost depends on the machine, and has files of its own.
enum class MetricGroup { kAccuracy, kCost };

struct BenchMetric {
  const char* key;      ///< In JSON and CSV.
  const char* title;    ///< For people.
  const char* pointer;  ///< Into to_json(Evaluation); null for a figure from elsewhere.
  MetricGroup group = MetricGroup::kAccuracy;
  bool is_error = true;  ///< Less is better, and more than a baseline's is a regression.
};

constexpr const char* kAteKey = "ate_m";
constexpr const char* kCoverageKey = "coverage_percent";
constexpr const char* kTimeKey = "time_s";
constexpr const char* kMemoryKey = "peak_memory_mb";

inline constexpr auto kBenchMetrics = std::to_array<BenchMetric>({
    {kAteKey, "ATE (m)", "/ate/translation/rmse"},
    {"ate_deg", "ATE (deg)", "/ate/rotation_deg/rmse"},
    {"rpe_m", "RPE (m)", "/rpe/translation/rmse"},
    {"rpe_deg", "RPE (deg)", "/rpe/rotation_deg/rmse"},
    {"drift_percent", "Drift (%)", "/drift/translation_percent"},
    {"drift_deg_per_100m", "Drift (deg/100 m)", "/drift/rotation_deg_per_100m"},
    {"nees", "NEES", "/nees/pose/mean", MetricGroup::kAccuracy, false},
    {kCoverageKey, "Coverage (%)", nullptr, MetricGroup::kAccuracy, false},
    {kTimeKey, "Time (s)", nullptr, MetricGroup::kCost, false},
    {kMemoryKey, "Memory (MB)", nullptr, MetricGroup::kCost, false},
});

}  // namespace cairn
