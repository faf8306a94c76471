#include "pipelines/suites/tables.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cstring>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/statistics.h"

namespace cairn {
namespace {

/// Three significant digits, without an exponent. A coverage never rounds up to 100.
std::string bench_figure(double value, const BenchMetric& metric) {
  constexpr int kMostDecimals = 6;
  if (metric.key == std::string_view(kCoverageKey)) return fmt::format("{:.1f}", std::floor(10 * value + 1e-9) / 10);
  const int decimals = value > 0 ? 2 - static_cast<int>(std::floor(std::log10(value))) : 0;
  return fmt::format("{:.{}f}", value, std::clamp(decimals, 0, kMostDecimals));
}

std::string result_cell_text(const ResultCell& cell, const BenchMetric& metric) {
  const TrialStatus first = cell.trials[0].status;
  const std::string tally = cell.count(first) == count_of(cell.trials) ? status_words(first) : cell.tally();
  const std::optional<ErrorStatistics> s = cell.statistics(metric.key);
  if (!s) return cell.counted().empty() ? tally : "-";
  std::string text = bench_figure(s->median, metric);
  const std::string low = bench_figure(s->min, metric);
  const std::string high = bench_figure(s->max, metric);
  if (low != high) text += fmt::format(" ({}-{})", low, high);
  return cell.is_complete() ? text : fmt::format("{}; {}", text, tally);
}

/// The mean of an entry's medians. Leaving out the inputs on which it failed would flatter it.
std::string entry_mean_text(const BenchResults& results, const SuiteEntry& entry, const BenchMetric& metric) {
  const int inputs = count_of(results.suite.inputs);
  int complete = 0;
  std::vector<double> medians;
  for (const ResultCell& cell : results.cells) {
    if (cell.entry() != entry.name || !cell.is_complete()) continue;
    ++complete;
    if (const auto statistics = cell.statistics(metric.key)) medians.push_back(statistics->median);
  }
  if (complete < inputs) return fmt::format("complete on {} of {}", complete, inputs);
  return count_of(medians) < inputs ? "-" : bench_figure(ErrorSeries(medians).statistics.mean, metric);
}

std::string bench_csv(const BenchResults& results, MetricGroup group) {
  std::string text = fmt::format("input,entry,runs,{}", fmt::join(kTrialStatusNames, ","));
  for (const BenchMetric& metric : kBenchMetrics) {
    if (metric.group == group) text += fmt::format(",{0}_median,{0}_min,{0}_max,{0}_mean,{0}_std", metric.key);
  }
  for (const ResultCell& cell : results.cells) {
    text += fmt::format("\n{},{},{}", csv_text_field(cell.input()), csv_text_field(cell.entry()), cell.trials.size());
    for (int status = 0; status < count_of(kTrialStatusNames); ++status) {
      text += fmt::format(",{}", cell.count(static_cast<TrialStatus>(status)));
    }
    for (const BenchMetric& metric : kBenchMetrics) {
      if (metric.group != group) continue;
      const std::optional<ErrorStatistics> s = cell.statistics(metric.key);
      text += s ? fmt::format(",{},{},{},{},{}", s->median, s->min, s->max, s->mean, s->std) : ",,,,,";
    }
  }
  return text + "\n";
}

std::string bench_markdown(const BenchResults& results, MetricGroup group) {
  std::string text;
  for (const BenchMetric& metric : results.metrics(group))
    text += grid_as_markdown(metric_grid(results, metric)) + "\n";
  for (const std::string& line : table_legend(results)) text += fmt::format("- {}\n", line);
  const std::vector<std::string> notes = trial_notes(results);
  if (group == MetricGroup::kAccuracy && !notes.empty())
    text += fmt::format("\n```\n{}\n```\n", fmt::join(notes, "\n"));
  return text;
}

std::string bench_latex(const BenchResults& results, MetricGroup group) {
  std::string text;
  for (const std::string& line : table_legend(results)) text += fmt::format("% {}\n", line);
  for (const BenchMetric& metric : results.metrics(group)) text += "\n" + grid_as_latex(metric_grid(results, metric));
  return text;
}

}  // namespace

TextGrid metric_grid(const BenchResults& results, const BenchMetric& metric) {
  const Suite& suite = results.suite;
  TextGrid grid{{metric.title}};
  for (const SuiteEntry& entry : suite.entries) grid[0].push_back(entry.name);
  for (const SuiteInput& input : suite.inputs) {
    grid.push_back({input.name});
    for (const SuiteEntry& entry : suite.entries) {
      const ResultCell* cell = results.find(input.name, entry.name);
      grid.back().push_back(cell ? result_cell_text(*cell, metric) : "-");
    }
  }
  if (suite.inputs.size() == 1) return grid;
  grid.push_back({"Mean"});
  for (const SuiteEntry& entry : suite.entries) grid.back().push_back(entry_mean_text(results, entry, metric));
  return grid;
}

std::vector<std::string> table_legend(const BenchResults& results) {
  const std::size_t seeds = results.suite.seeds.size();
  std::vector<std::string> lines{fmt::format(
      "Median (lowest-highest) over {} seed{}: of the complete runs or, if there are none, of the partial ones. "
      "Coverage counts a failure as 0. ATE and RPE are RMSEs.",
      seeds, seeds == 1 ? "" : "s")};
  std::map<std::string, std::vector<std::string>> entries_by_method;
  for (const ResultCell& cell : results.cells) {
    if (cell.method().empty()) continue;
    std::vector<std::string>& entries = entries_by_method[cell.method()];
    if (std::ranges::count(entries, cell.entry()) == 0) entries.push_back(cell.entry());
  }
  for (const auto& [method, entries] : entries_by_method) {
    lines.push_back(fmt::format("{}: {}.", fmt::join(entries, ", "), method));
  }
  return lines;
}

std::vector<std::string> trial_notes(const BenchResults& results) {
  std::vector<std::string> lines;
  for (const ResultCell& cell : results.cells) {
    std::map<std::string, std::vector<std::uint64_t>> seeds_by_fate;
    for (const Trial& trial : cell.trials) {
      if (!trial.files.problem.empty()) {
        const std::string line = fmt::format("{}: {}", cell.input(), trial.note);
        if (std::ranges::count(lines, line) == 0) lines.push_back(line);
      } else if (trial.status == TrialStatus::kPartial) {
        const double percent = std::floor(trial.figures.at(kCoverageKey));
        seeds_by_fate[fmt::format("covers {} %{}{}", percent, trial.note.empty() ? "" : "; ", trial.note)].push_back(
            trial.seed);
      } else if (!trial.note.empty()) {
        seeds_by_fate[trial.note].push_back(trial.seed);
      }
    }
    for (const auto& [fate, seeds] : seeds_by_fate) {
      lines.push_back(fmt::format("{}, {}, seed{} {}: {}", cell.input(), cell.entry(), seeds.size() == 1 ? "" : "s",
                                  fmt::join(seeds, ", "), fate));
    }
  }
  return lines;
}

void write_bench_tables(const std::filesystem::path& folder, const BenchResults& results) {
  for (const MetricGroup group : {MetricGroup::kAccuracy, MetricGroup::kCost}) {
    const Json json = to_json(results, group);
    const std::string stem = json["table"];
    write_json(folder / (stem + ".json"), json);
    write_file(folder / (stem + ".csv"), bench_csv(results, group));
    write_file(folder / (stem + ".md"), bench_markdown(results, group));
    write_file(folder / (stem + ".tex"), bench_latex(results, group));
  }
}

std::string bench_summary(const BenchResults& results) {
  std::vector<BenchMetric> metrics = results.metrics(MetricGroup::kAccuracy);
  std::erase_if(metrics, [](const BenchMetric& metric) { return std::strstr(metric.key, "_deg") != nullptr; });
  std::ranges::copy(results.metrics(MetricGroup::kCost), std::back_inserter(metrics));
  TextGrid grid{{"Input", "Entry", "Runs"}};
  const std::size_t text_columns = grid[0].size();
  for (const BenchMetric& metric : metrics) grid[0].emplace_back(metric.title);
  for (const ResultCell& cell : results.cells) {
    grid.push_back({cell.input(), cell.entry(), cell.tally()});
    for (const BenchMetric& metric : metrics) {
      const std::optional<ErrorStatistics> statistics = cell.statistics(metric.key);
      grid.back().push_back(statistics ? bench_figure(statistics->median, metric) : "-");
    }
  }
  const std::vector<std::string> notes = trial_notes(results);
  return grid_as_text(grid, text_columns) + (notes.empty() ? "" : fmt::format("\n{}\n", fmt::join(notes, "\n")));
}

}  // namespace cairn
