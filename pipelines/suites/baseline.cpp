#include "pipelines/suites/baseline.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/statistics.h"
#include "io/text/json_file.h"
#include "pipelines/suites/suite_value.h"

namespace cairn {
namespace {

/// Errors closer than this, in any of their units, differ by rounding.
constexpr double kNegligibleErrorChange = 1e-6;
constexpr double kToleratedCoverageLossPercent = 1;

BaselineRow read_baseline_row(const SuiteValue& value) {
  const auto count = [&](const char* status) {
    return static_cast<int>(value.at("counts").at(status).whole_number(0, std::numeric_limits<int>::max()));
  };
  BaselineRow row{value.at("input").text(),  value.at("entry").text(),
                  value.at("method").text(), count_of(value.at("runs").items()) - count("missing"),
                  count("complete"),         {}};
  for (const BenchMetric& metric : kBenchMetrics) {
    if (const auto figures = value.find(metric.key))
      row.medians[metric.key] = figures->at("median").number(0, std::numeric_limits<double>::max());
  }
  return row;
}

std::vector<std::string> cell_regressions(const BaselineRow& before, const ResultCell& now, double tolerance_percent) {
  const int complete = now.count(TrialStatus::kComplete);
  if (std::int64_t{complete} * before.runs < std::int64_t{before.complete} * count_of(now.trials))
    return {fmt::format("{}, where the baseline has {} of {} complete", now.tally(), before.complete, before.runs)};
  if (!before.method.empty() && !now.method().empty() && before.method != now.method())
    return {fmt::format("is scored by {}, but the baseline by {}", now.method(), before.method)};
  const bool errors_compare = before.complete > 0 || complete == 0;  // A whole run may err more than a part did.
  std::vector<std::string> found;
  for (const BenchMetric& metric : kBenchMetrics) {
    const bool is_coverage = metric.key == std::string_view(kCoverageKey);
    if (!before.medians.contains(metric.key) || !(is_coverage || (metric.is_error && errors_compare))) continue;
    const double was = before.medians.at(metric.key);
    const std::optional<ErrorStatistics> is = now.statistics(metric.key);
    if (!is) {
      found.push_back(fmt::format("{} is gone; it was {:.4g}", metric.title, was));
    } else if (is_coverage ? is->median < was - kToleratedCoverageLossPercent
                           : is->median > was * (1 + tolerance_percent / 100) + kNegligibleErrorChange) {
      found.push_back(fmt::format("{} went from {:.4g} to {:.4g}", metric.title, was, is->median));
    }
  }
  return found;
}

}  // namespace

std::vector<BaselineRow> read_baseline(const std::filesystem::path& path) {
  const std::filesystem::path file = std::filesystem::is_directory(path) ? path / "accuracy.json" : path;
  const Json json = read_json(file);
  const SuiteValue root(json, file);
  if (!json.contains("table") || json["table"] != "accuracy")
    root.fail("is not a table of accuracy", "Give the accuracy.json of an earlier cairn bench");
  refuse_newer_format(file, root.at("format_version").number(1, std::numeric_limits<int>::max()), kBenchFormatVersion);
  std::vector<BaselineRow> rows;
  for (const SuiteValue& value : root.at("rows").items()) rows.push_back(read_baseline_row(value));
  std::erase_if(rows, [](const BaselineRow& row) { return row.runs == 0; });
  return rows;
}

std::vector<std::string> find_regressions(const std::vector<BaselineRow>& baseline, const BenchResults& results,
                                          double tolerance_percent) {
  std::vector<std::string> lines;
  for (const BaselineRow& before : baseline) {
    const ResultCell* now = results.find(before.input, before.entry);
    for (const std::string& finding : now ? cell_regressions(before, *now, tolerance_percent)
                                          : std::vector<std::string>{"is no longer in the suite"}) {
      lines.push_back(fmt::format("{}, {}: {}", before.input, before.entry, finding));
    }
  }
  return lines;
}

}  // namespace cairn
