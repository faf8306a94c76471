#include "pipelines/suites/bench_plots.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/statistics.h"
#include "eval/present/svg_chart.h"

namespace cairn {
namespace {

constexpr const char* kTruePathLook = R"(stroke="#999" stroke-width="3" stroke-opacity=".6")";

Eigen::AlignedBox2d bench_chart_frame() { return {Vec2(80, 35), Vec2(535, 300)}; }

std::string bench_chart_element(const SvgChart& chart) {
  return "<svg viewBox=\"0 0 560 350\" font-size=\"12\" fill=\"#222\">\n" + chart.svg() + "</svg>\n";
}

/// The corners of a staircase that rises at each complete run's figure. Missing runs are no failures of the entry.
std::vector<Vec2> success_steps(const BenchResults& results, const SuiteEntry& entry, const char* key) {
  int runs = 0;
  std::vector<double> values;
  for (const ResultCell& cell : results.cells) {
    if (cell.entry() != entry.name) continue;
    runs += count_of(cell.trials) - cell.count(TrialStatus::kMissing);
    for (const Trial& trial : cell.trials) {
      if (trial.status == TrialStatus::kComplete && trial.figures.contains(key))
        values.push_back(trial.figures.at(key));
    }
  }
  std::ranges::sort(values);
  std::vector<Vec2> corners{Vec2::Zero()};
  for (int i = 0; i < count_of(values); ++i) {
    corners.insert(corners.end(), {{values[i], 100.0 * i / runs}, {values[i], 100.0 * (i + 1) / runs}});
  }
  return corners;
}

std::string success_chart(const BenchResults& results, const char* key, const SvgChart::Labels& labels) {
  constexpr double kWithMargin = 1.04;
  std::vector<std::vector<Vec2>> curves;
  double largest = 0;
  for (const SuiteEntry& entry : results.suite.entries) {
    largest = std::max(largest, curves.emplace_back(success_steps(results, entry, key)).back().x());
  }
  if (largest == 0) return {};
  const Vec2 corner = kWithMargin * Vec2(largest, 100);
  SvgChart chart(bench_chart_frame(), {Vec2::Zero(), corner}, labels);
  for (std::size_t entry = 0; entry < curves.size(); ++entry) {
    if (curves[entry].size() == 1) continue;
    curves[entry].emplace_back(corner.x(), curves[entry].back().y());
    chart.line(curves[entry], series_stroke(entry));
  }
  return bench_chart_element(chart);
}

/// Null if no run was scored.
const Trial* median_trial(const ResultCell* cell) {
  std::vector<const Trial*> trials = cell ? cell->counted() : std::vector<const Trial*>();
  std::ranges::stable_sort(trials, {}, [](const Trial* trial) { return trial->figures.at(kAteKey); });
  return trials.empty() ? nullptr : trials[trials.size() / 2];
}

/// Seen along the axis in which the truth extends least.
std::string input_paths_chart(const BenchResults& results, const SuiteInput& input) {
  std::map<std::size_t, const Trial*> drawn;
  for (std::size_t entry = 0; entry < results.suite.entries.size(); ++entry) {
    if (const Trial* trial = median_trial(results.find(input.name, results.suite.entries[entry].name)))
      drawn[entry] = trial;
  }
  if (drawn.empty()) return {};
  const std::vector<Vec3>& truth = drawn.begin()->second->true_path;
  Eigen::AlignedBox3d extent;
  for (const Vec3& position : truth) extent.extend(position);
  const std::array axes = widest_axes(extent);
  for (const auto& [entry, trial] : drawn) {
    for (const Vec3& position : trial->path) extent.extend(position);
  }
  SvgChart chart(bench_chart_frame(), {Vec2(extent.min()(axes)), Vec2(extent.max()(axes))},
                 {input.name, fmt::format("{} (m)", "xyz"[axes[0]]), fmt::format("{} (m)", "xyz"[axes[1]])}, true);
  const auto draw = [&](const std::vector<Vec3>& path, const std::string& look) {
    std::vector<Vec2> points(path.size());
    std::ranges::transform(path, points.begin(), [&](const Vec3& position) { return Vec2(position(axes)); });
    chart.line(points, look);
  };
  draw(truth, kTruePathLook);
  for (const auto& [entry, trial] : drawn) draw(trial->path, series_stroke(entry));
  return bench_chart_element(chart);
}

std::string bench_charts_html(const Suite& suite, const std::string& charts) {
  std::string key;
  for (std::size_t entry = 0; entry < suite.entries.size(); ++entry) {
    key += fmt::format(R"(<span class="fact"><svg width="24" height="10"><path d="M0 5h20" {}/></svg>{}</span> )",
                       series_stroke(entry), escape_markup(suite.entries[entry].name));
  }
  return charts.empty() ? "" : fmt::format("<p>{}</p>\n<div class=\"plot charts\">\n{}</div>\n", key, charts);
}

}  // namespace

std::string success_curves_html(const BenchResults& results) {
  constexpr const char* kShare = "share of all runs (%)";
  return bench_charts_html(results.suite,
                           success_chart(results, kAteKey, {"Complete runs within an error", "ATE (m)", kShare}) +
                               success_chart(results, kTimeKey, {"Complete runs within a time", "time (s)", kShare}));
}

std::string trial_paths_html(const BenchResults& results) {
  std::string charts;
  for (const SuiteInput& input : results.suite.inputs) charts += input_paths_chart(results, input);
  return bench_charts_html(results.suite, charts);
}

}  // namespace cairn
