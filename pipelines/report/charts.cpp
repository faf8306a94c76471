#include "pipelines/report/charts.h"

#include <fmt/format.h>

#include "base/lists.h"
#include "base/statistics.h"
#include "eval/present/svg_chart.h"
#include "eval/trajectory/pose_pairs.h"
#include "mapping/points.h"
#include "pipelines/report/markup.h"

namespace cairn {
namespace {

constexpr std::string_view kBarLook = R"(stroke="#0072b2" style="fill:#0072b2;fill-opacity:.25")";
constexpr std::string_view kModelLook = R"(stroke="#0072b2" stroke-width="1.3" style="fill:none")";
constexpr std::string_view kFoundLook = R"(stroke="#999" stroke-width="1.3" style="fill:none")";
/// Histograms end here, so that a few large values do not squeeze the rest.
constexpr double kHistogramQuantile = 0.99;

/// The main model's inliers.
struct InlierTally {
  std::vector<double> errors_px;
  std::vector<double> track_lengths;
  std::vector<int> count_by_view;
  std::vector<double> sum_px_by_view;
};

InlierTally tally_inliers(const Map& map) {
  InlierTally tally{{}, {}, std::vector<int>(map.views.size()), std::vector<double>(map.views.size())};
  for (const Track& track : map.tracks) {
    if (track.piece != 0 || !track.has_parallax) continue;
    tally.track_lengths.push_back(0);
    for (const Observation& seen : track.observations) {
      if (!seen.inlier) continue;
      const double error_px = error_sigmas(map, seen, track.position) * map.keypoint(seen).sigma_px;
      if (!std::isfinite(error_px)) continue;
      tally.errors_px.push_back(error_px);
      ++tally.track_lengths.back();
      ++tally.count_by_view[seen.view];
      tally.sum_px_by_view[seen.view] += error_px;
    }
  }
  return tally;
}

/// A chart from zero up, with room for `points`.
SvgChart chart_around(const std::vector<Vec2>& points, const SvgChart::Labels& labels, const Vec2& least_size) {
  Eigen::AlignedBox2d extent(Vec2::Zero(), least_size);
  for (const Vec2& point : points) extent.extend(Vec2(point.x(), 1.08 * point.y()));
  return {{Vec2(80, 35), Vec2(535, 240)}, extent, labels};
}

std::string chart_element(const SvgChart& chart) {
  return fmt::format("<svg viewBox=\"0 0 560 290\" font-size=\"12\" fill=\"#222\">\n{}</svg>\n", chart.svg());
}

/// Bins of `width` from `start`. The last also holds all larger values.
std::string histogram_chart(const std::vector<double>& values, double start, double width, int bins,
                            const SvgChart::Labels& labels) {
  std::vector<int> counts(bins);
  for (const double value : values) ++counts[static_cast<int>(std::clamp((value - start) / width, 0.0, bins - 1.0))];
  std::vector<Vec2> corners;
  for (int bin = 0; bin < bins; ++bin) {
    const double left = start + bin * width;
    const double percent = 100.0 * counts[bin] / count_of(values);
    corners.insert(corners.end(), {{left, 0}, {left, percent}, {left + width, percent}, {left + width, 0}});
  }
  SvgChart chart = chart_around(corners, labels, Vec2::Zero());
  chart.line(corners, kBarLook);
  return chart_element(chart);
}

std::string reprojection_chart(const std::vector<double>& errors_px) {
  constexpr int kBins = 40;
  constexpr double kShortestAxisPx = 0.1;
  const double reach_px = std::max(kShortestAxisPx, quantile(errors_px, kHistogramQuantile));
  return histogram_chart(errors_px, 0, reach_px / kBins, kBins,
                         {"Reprojection error", "error (px); the last bar holds the rest", "observations (%)"});
}

std::string track_length_chart(const std::vector<double>& lengths) {
  const int bins = std::clamp(static_cast<int>(quantile(lengths, kHistogramQuantile)), 8, 100);
  return histogram_chart(lengths, 0.5, 1, bins,
                         {"Track length", "images that see a point; the last bar holds the rest", "points (%)"});
}

void draw_series(SvgChart& chart, const std::vector<Vec2>& points, std::string_view look) {
  constexpr std::size_t kMostDots = 60;
  chart.line(points, look);
  if (points.size() > kMostDots) return;
  for (const Vec2& point : points) chart.dot(point, 2, look);
}

std::string keyframe_charts(const Map& map, const InlierTally& tally) {
  constexpr std::size_t kMostChartedKeyframes = 2000;
  constexpr double kShortestAxis = 8;  // Keeps the ticks whole numbers.
  std::vector<int> views;
  for (const Frame& frame : map.frames) {
    if (frame.is_keyframe) views.push_back(frame.views[0]);
  }
  if (views.empty()) return {};
  std::vector<Vec2> found;
  std::vector<Vec2> used;
  std::vector<Vec2> errors_px;
  for (const std::size_t i : spread_indices(views.size(), kMostChartedKeyframes)) {
    const View& view = map.views[views[i]];
    const int inliers = tally.count_by_view[views[i]];
    found.emplace_back(view.frame, count_of(view.keypoints));
    used.emplace_back(view.frame, inliers);
    if (inliers > 0) errors_px.emplace_back(view.frame, tally.sum_px_by_view[views[i]] / inliers);
  }
  SvgChart features = chart_around(found, {"Features found (grey) and in the main model (blue)", "frame", "features"},
                                   Vec2::Constant(kShortestAxis));
  draw_series(features, found, kFoundLook);
  draw_series(features, used, kModelLook);
  if (errors_px.empty()) return chart_element(features);
  SvgChart errors = chart_around(errors_px, {"Reprojection error by keyframe", "frame", "mean error (px)"},
                                 {std::max(kShortestAxis, found.back().x()), 0.1});
  draw_series(errors, errors_px, kModelLook);
  return chart_element(features) + chart_element(errors);
}

/// A cell that stands for several frames shows the worst of them, so that no gap is lost.
std::string frame_strip(const Map& map, const RecordingSpan& span, const std::vector<bool>& doubted) {
  constexpr std::int64_t kMostCells = 500;
  constexpr std::array kStyles{"main", "other", "none", "doubted"};
  const std::int64_t frames = span.end - span.begin;
  std::vector<int> cells(std::min(frames, kMostCells));
  for (std::int64_t i = 0; i < frames; ++i) {
    const Frame& frame = map.frames[span.begin + i];
    int& cell = cells[i * cells.size() / frames];
    cell = std::max(cell, doubted[span.begin + i] ? 3 : frame.posed() ? std::min(frame.piece, 1) : 2);
  }
  std::string html;
  for (auto first = cells.begin(); first != cells.end();) {
    const auto end = std::find_if(first, cells.end(), [&](int cell) { return cell != *first; });
    html += fmt::format(R"(<i class="{}" style="flex:{}"></i>)", kStyles[*first], end - first);
    first = end;
  }
  return html;
}

}  // namespace

std::string map_charts_html(const Map& map) {
  const InlierTally tally = tally_inliers(map);
  std::string html;
  if (!tally.errors_px.empty()) html = reprojection_chart(tally.errors_px) + track_length_chart(tally.track_lengths);
  html += keyframe_charts(map, tally);
  return html.empty() ? html : "<div class=\"charts\">\n" + html + "</div>\n";
}

std::string frame_strips_html(const Map& map, const std::vector<bool>& doubted) {
  const auto strip = [&](std::size_t input) {
    const RecordingSpan& span = map.recordings[input];
    return fmt::format("<div class=\"strip\"><span>Input {}: {} frames</span><div>{}</div></div>\n", input + 1,
                       grouped_digits(span.end - span.begin), frame_strip(map, span, doubted));
  };
  const auto [strips, rest] = bounded_html(map.recordings.size(), strip, "cameras.json");
  return strips + rest +
         R"(<p class="note key"><i class="main"></i>in the main model <i class="other"></i>in another model )"
         "<i class=\"none\"></i>without a pose <i class=\"doubted\"></i>in doubt</p>\n";
}

}  // namespace cairn
