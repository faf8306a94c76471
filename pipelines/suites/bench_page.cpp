#include "pipelines/suites/bench_page.h"

#include <fmt/format.h>

#include "base/statistics.h"
#include "base/version.h"
#include "eval/present/svg_chart.h"
#include "pipelines/report/markup.h"
#include "pipelines/suites/bench_plots.h"
#include "pipelines/suites/tables.h"

namespace cairn {

namespace {

constexpr std::string_view kBenchPageStyle = R"(.metric table { table-layout: fixed; min-width: 40em }
.metric th { white-space: normal }
.metric th:first-child { color: #1d232b }
.metric span { padding: 1px 5px; margin-left: -5px; border-radius: 4px; color: var(--ink); background: var(--wash) }
)";

std::string bench_list_html(std::string_view style, const std::vector<std::string>& lines) {
  std::string html;
  for (const std::string& line : lines) html += "<li>" + escape_markup(line) + "\n";
  return html.empty() ? "" : fmt::format("<ul class=\"{}\">\n{}</ul>\n", style, html);
}

std::string bench_verdict_html(const BenchResults& results, const std::vector<std::string>& regressions) {
  const ResultCell all{{results.cells.front().trials.begin(), results.cells.back().trials.end()}};
  const char* style = !regressions.empty() || all.counted().empty() ? "failed" : all.is_complete() ? "good" : "partial";
  return fmt::format("<div id=\"verdict\" class=\"{}\"><h1>{}Runs: {}</h1>\n{}</div>\n", style,
                     regressions.empty() ? "" : "<span>Regression</span>", all.tally(),
                     bench_list_html("reasons", regressions));
}

std::string result_cell_html(const ResultCell* cell, const std::string& text) {
  if (cell == nullptr || cell->is_complete()) return escape_markup(text);
  const bool is_missing = cell->count(TrialStatus::kMissing) == count_of(cell->trials);
  const char* style = is_missing ? "unfinished" : cell->counted().empty() ? "failed" : "partial";
  return fmt::format("<span class=\"{}\">{}</span>", style, escape_markup(text));
}

std::string metric_tables_html(const BenchResults& results, std::span<const BenchMetric> metrics) {
  std::string html;
  for (const BenchMetric& metric : metrics) {
    const TextGrid grid = metric_grid(results, metric);
    std::string rows;
    for (std::size_t row = 1; row < grid.size(); ++row) {
      const bool is_input = row <= results.suite.inputs.size();
      std::vector<std::string> cells;
      for (std::size_t column = 0; column < grid[0].size(); ++column) {
        const ResultCell* cell = is_input && column > 0 ? results.find(grid[row][0], grid[0][column]) : nullptr;
        cells.push_back(result_cell_html(cell, grid[row][column]));
      }
      rows += row_html(cells);
    }
    html += table_html("metric", {grid[0].begin(), grid[0].end()}, rows);
  }
  return html;
}

}  // namespace

std::string bench_page_html(const BenchResults& results, const std::vector<std::string>& regressions) {
  const Suite& suite = results.suite;
  std::string html = page_start_html(escape_markup(suite.name) + " · cairn bench", false, kBenchPageStyle);
  html += fmt::format("<header><b>cairn bench</b> {}<div class=\"note\">{}</div></header>\n", escape_markup(suite.name),
                      escape_markup(suite.description));
  html += bench_verdict_html(results, regressions) + bench_list_html("warnings", trial_notes(results));
  const std::vector<BenchMetric> accuracy = results.metrics(MetricGroup::kAccuracy);
  const std::span main = std::span(accuracy).first(std::min<std::size_t>(1, accuracy.size()));
  html += section_html("Accuracy", metric_tables_html(results, main) + bench_list_html("note", table_legend(results)) +
                                       success_curves_html(results));
  html += section_html("Each entry's median run, over the truth in grey", trial_paths_html(results));
  html += section_html("Further figures", metric_tables_html(results, std::span(accuracy).subspan(main.size())));
  html += section_html("Cost", metric_tables_html(results, results.metrics(MetricGroup::kCost)));
  return html + fmt::format(
                    "<footer>cairn {}. accuracy.json and cost.json, beside this page, hold every run's "
                    "figures.</footer>\n</main>\n</html>\n",
                    program_version());
}

}  // namespace cairn
