#include "eval/present/plot.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/files.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "eval/present/comparison_text.h"
#include "eval/present/svg_chart.h"
#include "io/text/new_output.h"
#include "io/text/text.h"

namespace cairn {
namespace {

constexpr int kPanelWidthPx = 560;
constexpr int kPanelHeightPx = 400;
constexpr int kPanelsPerRow = 2;
constexpr int kLegendRowPx = 18;
constexpr std::size_t kDrawnStretches = 1000;
/// Up to this many poses are each marked with a dot.
constexpr std::size_t kMostDottedPoses = 150;
/// A line breaks where this many of the usual steps pass without a pose.
constexpr double kStepsInAGap = 10;
/// Error axes reach at least this far, so that rounding is drawn as zero.
constexpr double kSmallestErrorScale = 1e-4;
constexpr int kColourSteps = 32;
constexpr const char* kReferenceStroke = R"(stroke="#999" stroke-dasharray="4 3")";

/// From dark blue at 0 through purple and red to amber at 1: ever lighter, so it also reads in grey.
std::string error_colour(double share) {
  const std::array<Vec3, 4> stops = {Vec3(20, 30, 130), Vec3(140, 40, 160), Vec3(225, 80, 80), Vec3(250, 185, 30)};
  const double place = std::round(share * kColourSteps) / kColourSteps * (stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  const Eigen::Vector3i rgb = (stops[below] + (place - below) * (stops[below + 1] - stops[below])).cast<int>();
  return fmt::format("#{:02x}{:02x}{:02x}", rgb[0], rgb[1], rgb[2]);
}

Eigen::AlignedBox2d panel_frame(std::size_t panel, double right_margin_px = 25) {
  const std::size_t row = panel / kPanelsPerRow;
  const Vec2 corner(panel % kPanelsPerRow * kPanelWidthPx, row * kPanelHeightPx);
  return {corner + Vec2(80, 35), corner + Vec2(kPanelWidthPx - right_margin_px, kPanelHeightPx - 50)};
}

/// Indices to draw, in runs without gaps in time. Each stretch keeps its smallest and largest error, so no spike is
/// lost.
std::vector<std::vector<std::size_t>> runs_to_draw(const PosePairs& pairs, const std::vector<double>& errors) {
  std::vector<std::size_t> kept = {0, pairs.size() - 1};
  const std::size_t stretch = (pairs.size() + kDrawnStretches - 1) / kDrawnStretches;
  for (std::size_t first = 0; first < pairs.size(); first += stretch) {
    const auto [low, high] =
        std::minmax_element(errors.begin() + first, errors.begin() + std::min(first + stretch, pairs.size()));
    kept.push_back(low - errors.begin());
    kept.push_back(high - errors.begin());
  }
  sort_unique(kept);
  const double gap_s = kStepsInAGap * to_seconds(pairs.times_ns.back() - pairs.times_ns.front()) / kept.size();
  std::vector<std::vector<std::size_t>> runs(1);
  for (const std::size_t i : kept) {
    if (i > 0 && to_seconds(pairs.times_ns[i] - pairs.times_ns[runs.back().back()]) > gap_s) runs.emplace_back();
    runs.back().push_back(i);
  }
  return runs;
}

double largest_error(const Comparison& comparison, ErrorSeries PoseErrors::*part) {
  double largest = kSmallestErrorScale;
  for (const NamedEvaluation& named : comparison.estimates) {
    largest = std::max(largest, (named.evaluation.ate.*part).statistics.max);
  }
  return largest;
}

std::string colour_bar(const Eigen::AlignedBox2d& frame, double largest) {
  const Vec2 top(frame.max().x() + 8, frame.min().y() + 20);
  const double height = frame.sizes().y() - 20;
  std::string svg = svg_text(top - Vec2(0, 10), "ATE (m)", "start", R"(font-size="11")");
  for (int i = 0; i < kColourSteps; ++i) {
    svg += fmt::format("<rect x=\"{}\" y=\"{:.1f}\" width=\"10\" height=\"{:.1f}\" fill=\"{}\"/>\n", top.x(),
                       top.y() + height * i / kColourSteps, height / kColourSteps + 1,
                       error_colour(1 - static_cast<double>(i) / (kColourSteps - 1)));
  }
  for (const double share : {0.0, 0.5, 1.0}) {
    svg += svg_text(top + Vec2(14, (1 - share) * (height - 8) + 8), fmt::format("{:.3g}", share * largest), "start",
                    R"(font-size="11")");
  }
  return svg;
}

/// The end of a long name, which is where paths differ.
std::string shortened_name(const std::string& name) {
  constexpr std::size_t kLongestName = 52;
  return name.size() <= kLongestName ? name : "..." + name.substr(name.size() - kLongestName + 3);
}

/// Seen along the axis in which the reference extends least.
std::string path_panel(std::size_t panel, const NamedEvaluation& named, double largest) {
  const Evaluation& evaluation = named.evaluation;
  Eigen::AlignedBox3d extent;
  for (const Vec3& position : evaluation.reference_path) extent.extend(position);
  const std::array axes = widest_axes(extent);
  const auto flat = [&](const Vec3& position) { return Vec2(position(axes)); };
  for (const Rigid3& pose : evaluation.pairs.estimate) extent.extend(pose.translation);

  const Eigen::AlignedBox2d frame = panel_frame(panel, 75);
  SvgChart chart(
      frame, {flat(extent.min()), flat(extent.max())},
      {shortened_name(named.name), fmt::format("{} (m)", "xyz"[axes[0]]), fmt::format("{} (m)", "xyz"[axes[1]])}, true);
  std::vector<Vec2> reference(evaluation.reference_path.size());
  std::ranges::transform(evaluation.reference_path, reference.begin(), flat);
  chart.line(reference, kReferenceStroke);
  const std::vector<double>& errors = evaluation.ate.translation.values;
  const auto place = [&](std::size_t i) { return flat(evaluation.pairs.estimate[i].translation); };
  for (const std::vector<std::size_t>& run : runs_to_draw(evaluation.pairs, errors)) {
    for (std::size_t k = 0; k < run.size(); ++k) {
      const std::size_t from = run[k];
      const std::size_t to = run[std::min(k + 1, run.size() - 1)];
      chart.line(
          std::array{place(from), place(to)},
          fmt::format(R"(stroke="{}" stroke-width="2")", error_colour((errors[from] + errors[to]) / 2 / largest)));
      if (errors.size() > kMostDottedPoses) continue;
      chart.dot(place(from), 3, fmt::format("fill=\"{}\"", error_colour(errors[from] / largest)));
    }
  }
  return chart.svg() + colour_bar(frame, largest);
}

std::string error_over_time_panel(std::size_t panel, const Comparison& comparison, ErrorSeries PoseErrors::*part,
                                  const std::string& title, const std::string& label) {
  std::int64_t first_ns = comparison.estimates[0].evaluation.pairs.times_ns.front();
  std::int64_t last_ns = first_ns;
  for (const NamedEvaluation& named : comparison.estimates) {
    first_ns = std::min(first_ns, named.evaluation.pairs.times_ns.front());
    last_ns = std::max(last_ns, named.evaluation.pairs.times_ns.back());
  }
  const bool timed = comparison.estimates[0].evaluation.has_times;
  SvgChart chart(panel_frame(panel),
                 {Vec2::Zero(), Vec2(to_seconds(last_ns - first_ns), 1.05 * largest_error(comparison, part))},
                 {title, timed ? "time since the first pair (s)" : "poses since the first pair", label});
  for (std::size_t e = 0; e < comparison.estimates.size(); ++e) {
    const Evaluation& evaluation = comparison.estimates[e].evaluation;
    const std::vector<double>& errors = (evaluation.ate.*part).values;
    if (errors.empty()) continue;
    for (const std::vector<std::size_t>& run : runs_to_draw(evaluation.pairs, errors)) {
      std::vector<Vec2> points(run.size());
      std::ranges::transform(run, points.begin(), [&](std::size_t i) {
        return Vec2(to_seconds(evaluation.pairs.times_ns[i] - first_ns), errors[i]);
      });
      chart.line(points, series_stroke(e));
      if (points.size() == 1) chart.dot(points[0], 1, series_stroke(e));
    }
  }
  return chart.svg();
}

/// The outline of a histogram over [0, largest], in percent of the values.
std::vector<Vec2> histogram_outline(const std::vector<double>& errors, double largest, int bins) {
  std::vector<double> percent(bins);
  for (const double error : errors) {
    percent[std::min(bins - 1, static_cast<int>(error / largest * bins))] += 100.0 / static_cast<double>(errors.size());
  }
  std::vector<Vec2> outline = {Vec2::Zero()};
  for (int i = 0; i < bins; ++i) {
    outline.emplace_back(largest * i / bins, percent[i]);
    outline.emplace_back(largest * (i + 1) / bins, percent[i]);
  }
  outline.emplace_back(largest, 0);
  return outline;
}

std::string distribution_panel(std::size_t panel, const Comparison& comparison, double largest) {
  const auto pairs = static_cast<double>(comparison.estimates[0].evaluation.pairs.size());
  const int bins = std::clamp(static_cast<int>(std::sqrt(pairs)), 8, 50);
  std::vector<std::vector<Vec2>> outlines;
  Eigen::AlignedBox2d extent;
  for (const NamedEvaluation& named : comparison.estimates) {
    outlines.push_back(histogram_outline(named.evaluation.ate.translation.values, largest, bins));
    for (const Vec2& point : outlines.back()) extent.extend(1.05 * point);
  }
  SvgChart chart(panel_frame(panel), extent, {"Distribution of the position error", "ATE (m)", "share of poses (%)"});
  for (std::size_t e = 0; e < outlines.size(); ++e) chart.line(outlines[e], series_stroke(e));
  return chart.svg();
}

std::string legend_row(int y_px, std::string_view stroke, const std::string& text) {
  return fmt::format("<path d=\"M80 {}h28\" {}/>\n", y_px - 4, stroke) + svg_text(Vec2(116, y_px), text);
}

bool is_html_path(const std::filesystem::path& path) {
  const std::string extension = lower_case_extension(path);
  return extension == ".html" || extension == ".htm";
}

}  // namespace

std::string plot_svg(const Comparison& comparison) {
  const double largest = largest_error(comparison, &PoseErrors::translation);
  std::string body;
  std::size_t panel = 0;
  for (const NamedEvaluation& named : comparison.estimates) body += path_panel(panel++, named, largest);
  body += error_over_time_panel(panel++, comparison, &PoseErrors::translation, "Position error", "ATE (m)");
  body += distribution_panel(panel++, comparison, largest);
  const auto has_rotations = [](const NamedEvaluation& named) { return named.evaluation.pairs.has_rotations; };
  if (std::ranges::any_of(comparison.estimates, has_rotations)) {
    body += error_over_time_panel(panel++, comparison, &PoseErrors::rotation_deg, "Rotation error", "ATE (deg)");
  }
  int y_px = static_cast<int>((panel + kPanelsPerRow - 1) / kPanelsPerRow) * kPanelHeightPx + kLegendRowPx;
  body += legend_row(y_px, kReferenceStroke, "Reference: " + comparison.reference);
  for (std::size_t e = 0; e < comparison.estimates.size(); ++e) {
    const auto& [name, evaluation] = comparison.estimates[e];
    body += legend_row(y_px += kLegendRowPx, series_stroke(e),
                       fmt::format("{}: ATE {:.6f} m RMSE (alignment: {})", name,
                                   evaluation.ate.translation.statistics.rmse, name_of(evaluation.options.align)));
  }
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
      R"(font-family="sans-serif" font-size="12" fill="#222" stroke-linecap="round" stroke-linejoin="round">)"
      "\n<rect width=\"{0}\" height=\"{1}\" fill=\"white\"/>\n{2}</svg>\n",
      kPanelsPerRow * kPanelWidthPx, y_px + kLegendRowPx, body);
}

std::string plot_html(const Comparison& comparison) {
  std::string table;
  for (const std::vector<std::string>& row : comparison_grid(comparison)) {
    const char* tag = table.empty() ? "th" : "td";
    table += "<tr>";
    for (const std::string& cell : row) table += fmt::format("<{0}>{1}</{0}>", tag, escape_markup(cell));
    table += "</tr>\n";
  }
  std::string notes;
  for (const auto& [name, evaluation] : comparison.estimates) {
    const std::string flags = flags_between({}, evaluation.options.corrections);
    if (!flags.empty()) notes += fmt::format("<p>{} is scored with {}</p>\n", escape_markup(name), flags);
    for (const std::string& warning : evaluation.warnings) {
      notes += fmt::format("<p class=\"warning\">{}: {}</p>\n", escape_markup(name), escape_markup(warning));
    }
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Trajectory evaluation</title>
<style>
body {{ font: 14px sans-serif; color: #222; background: white; max-width: 1120px; margin: 2em auto; padding: 0 1em }}
table {{ border-collapse: collapse; display: block; overflow-x: auto }}
th, td {{ padding: 4px 10px; text-align: right; border-bottom: 1px solid #ddd }}
th:first-child, td:first-child {{ text-align: left }}
.warning {{ background: #fff4d6; padding: 6px 10px }}
svg {{ max-width: 100%; height: auto }}
</style>
<h1>Trajectory evaluation</h1>
<p>Against {}. RMSE after {}.</p>
<table>
{}</table>
{}{}</html>
)",
                     escape_markup(comparison.reference), describe_method(comparison.estimates[0].evaluation.options),
                     table, notes, plot_svg(comparison));
}

void check_plot_path(const std::filesystem::path& path) {
  if (is_html_path(path) || lower_case_extension(path) == ".svg") return require_own_file(path);
  throw InputError(path, "a plot is SVG or HTML", "End the name in .svg or .html");
}

void write_plot(const std::filesystem::path& path, const Comparison& comparison) {
  check_plot_path(path);
  const std::string text = is_html_path(path) ? plot_html(comparison) : plot_svg(comparison);
  write_own_file(path, [&](const std::filesystem::path& draft) { write_file(draft, text); });
}

}  // namespace cairn
