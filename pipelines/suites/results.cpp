#include "pipelines/suites/results.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "base/statistics.h"
#include "base/version.h"

namespace cairn {
namespace {

Json trial_json(const Trial& trial, MetricGroup group) {
  Json json{{"seed", trial.seed}, {"status", kTrialStatusNames[static_cast<int>(trial.status)]}};
  if (group == MetricGroup::kAccuracy) json["note"] = trial.note;
  if (group == MetricGroup::kCost) json["attempts"] = trial.result ? trial.result->attempts : 0;
  for (const BenchMetric& metric : kBenchMetrics) {
    if (metric.group != group) continue;
    json[metric.key] = trial.figures.contains(metric.key) ? Json(trial.figures.at(metric.key)) : Json();
  }
  return json;
}

Json result_cell_json(const ResultCell& cell, MetricGroup group) {
  Json json{{"input", cell.input()}, {"entry", cell.entry()}};
  if (group == MetricGroup::kAccuracy) json["method"] = cell.method();
  for (int status = 0; status < count_of(kTrialStatusNames); ++status) {
    json["counts"][kTrialStatusNames[status]] = cell.count(static_cast<TrialStatus>(status));
  }
  for (const BenchMetric& metric : kBenchMetrics) {
    if (metric.group != group) continue;
    const std::optional<ErrorStatistics> s = cell.statistics(metric.key);
    json[metric.key] =
        s ? Json{{"median", s->median}, {"min", s->min}, {"max", s->max}, {"mean", s->mean}, {"std", s->std}} : Json();
  }
  for (const Trial& trial : cell.trials) json["runs"].push_back(trial_json(trial, group));
  return json;
}

}  // namespace

std::string status_words(TrialStatus status) {
  std::string words = kTrialStatusNames[static_cast<int>(status)];
  std::ranges::replace(words, '_', ' ');
  return words;
}

int ResultCell::count(TrialStatus status) const {
  return static_cast<int>(std::ranges::count(trials, status, &Trial::status));
}

bool ResultCell::is_complete() const { return count(TrialStatus::kComplete) == count_of(trials); }

std::string ResultCell::tally() const {
  std::vector<std::string> parts;
  for (int index = 0; index < count_of(kTrialStatusNames); ++index) {
    const auto status = static_cast<TrialStatus>(index);
    if (count(status) > 0) parts.push_back(fmt::format("{} {}", count(status), status_words(status)));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::vector<const Trial*> ResultCell::counted() const {
  const TrialStatus best = count(TrialStatus::kComplete) > 0 ? TrialStatus::kComplete : TrialStatus::kPartial;
  std::vector<const Trial*> chosen;
  for (const Trial& trial : trials) {
    if (trial.status == best) chosen.push_back(&trial);
  }
  return chosen;
}

std::optional<ErrorStatistics> ResultCell::statistics(const std::string& key) const {
  const std::vector<const Trial*> chosen = counted();
  std::vector<double> values;
  for (const Trial& trial : trials) {
    const bool counts = key == kCoverageKey || std::ranges::count(chosen, &trial) > 0;
    if (counts && trial.figures.contains(key)) values.push_back(trial.figures.at(key));
  }
  if (values.empty()) return std::nullopt;
  return ErrorSeries(values).statistics;
}

std::string ResultCell::method() const {
  std::set<std::string> methods;
  for (const Trial* trial : counted()) methods.insert(trial->method);
  return fmt::format("{}", fmt::join(methods, " or "));
}

BenchResults::BenchResults(const Suite& of_suite, std::span<const Trial> trials) : suite(of_suite) {
  while (!trials.empty()) {
    const auto is_alike = [&](const Trial& trial) {
      return trial.input == trials[0].input && trial.entry == trials[0].entry;
    };
    cells.push_back({{trials.begin(), std::ranges::find_if_not(trials, is_alike)}});
    trials = trials.subspan(cells.back().trials.size());
  }
}

const ResultCell* BenchResults::find(const std::string& input, const std::string& entry) const {
  const auto found = std::ranges::find_if(
      cells, [&](const ResultCell& cell) { return cell.input() == input && cell.entry() == entry; });
  return found == cells.end() ? nullptr : &*found;
}

std::vector<BenchMetric> BenchResults::metrics(MetricGroup group) const {
  std::vector<BenchMetric> present;
  for (const BenchMetric& metric : kBenchMetrics) {
    const auto has_it = [&](const ResultCell& cell) { return cell.statistics(metric.key).has_value(); };
    if (metric.group == group && std::ranges::any_of(cells, has_it)) present.push_back(metric);
  }
  return present;
}

Json to_json(const BenchResults& results, MetricGroup group) {
  Json rows = Json::array();
  for (const ResultCell& cell : results.cells) rows.push_back(result_cell_json(cell, group));
  return {{"format_version", kBenchFormatVersion},
          {"table", group == MetricGroup::kAccuracy ? "accuracy" : "cost"},
          {"program_version", program_version()},
          {"suite", results.suite.name},
          {"rows", rows}};
}

}  // namespace cairn
