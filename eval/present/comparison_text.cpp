#include "eval/present/comparison_text.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace cairn {
namespace {

/// A column of the comparison table, and where to_json keeps its value.
struct ComparisonColumn {
  const char* key;    ///< In CSV.
  const char* title;  ///< For people; null for a column that only CSV has.
  const char* pointer;
  int decimals = 0;
  double factor = 1;
};

constexpr ComparisonColumn kComparisonColumns[] = {
    {"pairs", "Pairs", "/pairs"},
    {"coverage_percent", "Coverage %", "/coverage", 1, 100},
    {"ate_rmse", "ATE m", "/ate/translation/rmse", 6},
    {"ate_mean", nullptr, "/ate/translation/mean"},
    {"ate_median", nullptr, "/ate/translation/median"},
    {"ate_max", nullptr, "/ate/translation/max"},
    {"ate_rmse_deg", "ATE deg", "/ate/rotation_deg/rmse", 3},
    {"rpe_rmse", "RPE m", "/rpe/translation/rmse", 6},
    {"rpe_rmse_deg", "RPE deg", "/rpe/rotation_deg/rmse", 3},
    {"scale", nullptr, "/scale"},
    {"scale_error_percent", "Scale error %", "/scale_error_percent", 2},
    {"drift_percent", "Drift %", "/drift/translation_percent", 3},
    {"drift_deg_per_100m", "Drift deg/100 m", "/drift/rotation_deg_per_100m", 3},
    {"auc_1_percent", "AUC@1 %", "/auc_percent/1", 1},
    {"auc_3_percent", "AUC@3 %", "/auc_percent/3", 1},
    {"auc_5_percent", "AUC@5 %", "/auc_percent/5", 1},
    {"nees_pose", "NEES", "/nees/pose/mean", 2},
    {"nees_position", nullptr, "/nees/position/mean"},
    {"nees_rotation", nullptr, "/nees/rotation/mean"},
};

/// Without the minus sign of a value that rounds to zero.
std::string fixed_decimals(double value, int decimals) {
  return fmt::format("{:.{}f}", std::abs(value) < std::pow(10.0, -decimals) / 2 ? 0.0 : value, decimals);
}

std::optional<double> column_value(const Json& figures, const ComparisonColumn& column) {
  const Json value = json_at(figures, column.pointer);
  return value.is_null() ? std::nullopt : std::optional(column.factor * value.get<double>());
}

std::string csv_table(const Comparison& comparison) {
  std::string text = "estimate";
  for (const ComparisonColumn& column : kComparisonColumns) text += fmt::format(",{}", column.key);
  for (const auto& [name, evaluation] : comparison.estimates) {
    text += "\n" + csv_text_field(name);
    const Json figures = to_json(evaluation);
    for (const ComparisonColumn& column : kComparisonColumns) {
      const std::optional<double> value = column_value(figures, column);
      text += value ? fmt::format(",{}", *value) : ",";
    }
  }
  return text + "\n";
}

std::string statistics_table(const Evaluation& evaluation) {
  TextGrid grid = {{"", "rmse", "mean", "median", "std", "min", "max"}};
  const auto add = [&](const char* title, const ErrorSeries& series) {
    if (series.empty()) return;
    const ErrorStatistics& s = series.statistics;
    grid.push_back({title});
    for (const double value : {s.rmse, s.mean, s.median, s.std, s.min, s.max}) {
      grid.back().push_back(fixed_decimals(value, 6));
    }
  };
  add("ATE m", evaluation.ate.translation);
  add("ATE deg", evaluation.ate.rotation_deg);
  add("RPE m", evaluation.rpe.translation);
  add("RPE deg", evaluation.rpe.rotation_deg);
  return grid_as_text(grid);
}

std::string nees_table(const Nees& nees) {
  TextGrid grid = {{"", "mean", "ideal", "median", "95 % bounds", "within", "above"}};
  const auto add = [&](const char* title, const NeesStatistics& s) {
    grid.push_back({title, fixed_decimals(s.mean, 2), std::to_string(s.freedoms), fixed_decimals(s.median, 2),
                    fmt::format("{:.2f} to {:.2f}", s.lower_bound, s.upper_bound),
                    fmt::format("{:.1f} %", 100 * s.share_within), fmt::format("{:.1f} %", 100 * s.share_above)});
  };
  add("NEES pose", nees.pose);
  add("NEES position", nees.position);
  add("NEES rotation", nees.rotation);
  return grid_as_text(grid);
}

std::string full_text(const Evaluation& evaluation) {
  std::string text;
  const auto line = [&](const char* title, const std::string& value) {
    text += fmt::format("{:13}{}\n", title, value);
  };
  line("Pairs", fmt::format("{} by {}, covering {:.1f} % of the reference", evaluation.pairs.size(),
                            name_of(evaluation.paired_by), 100 * evaluation.coverage));
  line("Method", describe_method(evaluation.options));
  if (const std::string flags = flags_between({}, evaluation.options.corrections); !flags.empty()) {
    line("Corrections", flags);
  }
  if (const std::optional<double> error = evaluation.scale_error_percent()) {
    line("Scale", fmt::format("{:.6g} applied; the estimate's scale error is {} %",
                              evaluation.alignment.reference_from_estimate.scale, fixed_decimals(*error, 2)));
  }
  if (!evaluation.drift.empty()) {
    const Drift& drift = evaluation.drift[0];
    line("Drift", fmt::format("{:.3f} % and {:.3f} deg/100 m over {} segments", drift.translation_percent,
                              drift.rotation_deg_per_100m, drift.segments));
  }
  std::vector<std::string> areas;
  for (const PoseAuc& area : evaluation.auc)
    areas.push_back(fmt::format("{:.1f} % at {} deg", area.percent, area.threshold_deg));
  if (!areas.empty()) line("Pose AUC", fmt::format("{}", fmt::join(areas, ", ")));
  const std::optional<Nees>& nees = evaluation.nees;
  if (nees) {
    const std::string method =
        nees->align == AlignMode::kNone ? "no alignment" : name_of(nees->align) + " alignment of the first pair";
    line("Covariances", fmt::format("{} scored, after {}", nees->poses, method));
  }
  return text + "\n" + statistics_table(evaluation) + (nees ? "\n" + nees_table(*nees) : "");
}

Json comparison_json(const Comparison& comparison) {
  Json estimates = Json::array();
  for (const auto& [name, evaluation] : comparison.estimates) {
    estimates.push_back({{"reference", comparison.reference}, {"estimate", name}});
    estimates.back().update(to_json(evaluation));
  }
  return estimates.size() == 1 ? estimates[0] : Json{{"estimates", estimates}};
}

}  // namespace

const std::vector<std::string>& comparison_formats() {
  static const std::vector<std::string> formats = {"text", "json", "csv", "markdown", "latex"};
  return formats;
}

std::string format_comparison(const Comparison& comparison, std::string_view format) {
  if (format == "json") return json_text(comparison_json(comparison));
  if (format == "csv") return csv_table(comparison);
  if (format == "markdown") return grid_as_markdown(comparison_grid(comparison));
  if (format == "latex") return grid_as_latex(comparison_grid(comparison));
  const Evaluation& first = comparison.estimates.front().evaluation;
  if (comparison.estimates.size() == 1) return full_text(first);
  return fmt::format("RMSE after {}\n\n{}", describe_method(first.options), grid_as_text(comparison_grid(comparison)));
}

TextGrid comparison_grid(const Comparison& comparison) {
  TextGrid grid = {{"Estimate"}};
  std::vector<Json> figures;
  for (const auto& [name, evaluation] : comparison.estimates) {
    grid.push_back({name});
    figures.push_back(to_json(evaluation));
  }
  for (const ComparisonColumn& column : kComparisonColumns) {
    const auto has_value = [&](const Json& row) { return column_value(row, column).has_value(); };
    if (column.title == nullptr || std::ranges::none_of(figures, has_value)) continue;
    grid[0].emplace_back(column.title);
    for (std::size_t i = 0; i < figures.size(); ++i) {
      const std::optional<double> value = column_value(figures[i], column);
      grid[i + 1].push_back(value ? fixed_decimals(*value, column.decimals) : "-");
    }
  }
  return grid;
}

std::string describe_method(const EvalOptions& options) {
  std::string unit = name_of(options.step.unit);
  if (options.step.delta == 1) unit.pop_back();
  return fmt::format("{} alignment{}; RPE over {} {}{}",
                     options.align == AlignMode::kNone ? "no" : name_of(options.align),
                     options.align_first > 0 ? fmt::format(" of the first {} pairs", options.align_first) : "",
                     options.step.delta, unit, options.step.all_pairs ? ", all pairs" : "");
}

}  // namespace cairn
