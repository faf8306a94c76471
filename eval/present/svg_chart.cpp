#include "eval/present/svg_chart.h"

#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "base/json.h"

namespace cairn {
namespace {

constexpr double kTickSpacingPx = 55;
/// An axis spans at least this much, and at least this share of its values' size, so that its ticks differ.
constexpr double kShortestAxis = 1e-6;
constexpr double kShortestAxisShare = 1e-9;

/// The smallest of 1, 2 or 5 times a power of ten that is at least `least`.
double round_tick_step(double least) {
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  for (const double factor : {1.0, 2.0, 5.0}) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string escaped;
  // The trip through JSON replaces bytes that are not UTF-8, which XML forbids.
  for (const char c : Json::parse(json_text(text)).get<std::string>()) {
    const bool is_control = static_cast<unsigned char>(c) < ' ';
    const bool is_markup = c == '<' || c == '>' || c == '&' || c == '"';
    escaped += is_markup ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, is_control ? ' ' : c);
  }
  return escaped;
}

std::string svg_text(const Vec2& at_px, std::string_view text, std::string_view anchor, std::string_view attributes) {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\" {}>{}</text>\n", at_px.x(), at_px.y(), anchor,
                     attributes, escape_markup(text));
}

SvgChart::SvgChart(const Eigen::AlignedBox2d& frame_px, const Eigen::AlignedBox2d& data, const Labels& labels,
                   bool equal_scales)
    : frame_px_(frame_px), data_(data) {
  Vec2 sizes = data.sizes().cwiseMax(kShortestAxis).cwiseMax(kShortestAxisShare * data.center().cwiseAbs());
  if (equal_scales) {
    constexpr double kWithMargin = 1.1;
    sizes = kWithMargin * frame_px.sizes() * sizes.cwiseQuotient(frame_px.sizes()).maxCoeff();
    data_.min() = data.center() - sizes / 2;
  }
  data_.max() = data_.min() + sizes;
  draw_ticks(0);
  draw_ticks(1);
  const std::array<Vec2, 5> border = {data_.min(), Vec2(data_.max().x(), data_.min().y()), data_.max(),
                                      Vec2(data_.min().x(), data_.max().y()), data_.min()};
  line(border, R"(stroke="#888")");
  const Vec2 left(frame_px.min().x() - 62, frame_px.center().y());
  svg_ += svg_text(frame_px.min() - Vec2(0, 10), labels.title, "start", R"(font-weight="bold" font-size="13")");
  svg_ += svg_text({frame_px.center().x(), frame_px.max().y() + 34}, labels.x, "middle");
  svg_ +=
      svg_text(left, labels.y, "middle", fmt::format("transform=\"rotate(-90 {:.1f} {:.1f})\"", left.x(), left.y()));
}

Vec2 SvgChart::to_pixels(const Vec2& point) const {
  const Vec2 offset = (point - data_.min()).cwiseQuotient(data_.sizes()).cwiseProduct(frame_px_.sizes());
  return {frame_px_.min().x() + offset.x(), frame_px_.max().y() - offset.y()};
}

void SvgChart::draw_ticks(int axis) {
  const double step = round_tick_step(data_.sizes()[axis] * kTickSpacingPx / frame_px_.sizes()[axis]);
  const int decimals = std::max(0, static_cast<int>(-std::floor(std::log10(step) + 0.01)));
  for (auto tick = std::llround(std::ceil(data_.min()[axis] / step)); tick * step <= data_.max()[axis]; ++tick) {
    std::array<Vec2, 2> ends = {data_.min(), data_.max()};
    ends[0][axis] = ends[1][axis] = tick * step;
    line(ends, R"(stroke="#e8e8e8")");
    svg_ += svg_text(to_pixels(ends[0]) + (axis == 0 ? Vec2(0, 16) : Vec2(-6, 4)),
                     fmt::format("{:.{}f}", tick * step, decimals), axis == 0 ? "middle" : "end", R"(font-size="11")");
  }
}

void SvgChart::line(std::span<const Vec2> points, std::string_view attributes) {
  svg_ += fmt::format("<polyline fill=\"none\" {} points=\"", attributes);
  for (const Vec2& point : points) svg_ += fmt::format("{:.1f},{:.1f} ", to_pixels(point).x(), to_pixels(point).y());
  svg_ += "\"/>\n";
}

void SvgChart::dot(const Vec2& point, double radius_px, std::string_view attributes) {
  const Vec2 at = to_pixels(point);
  svg_ += fmt::format("<circle cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"{}\" {}/>\n", at.x(), at.y(), radius_px, attributes);
}

std::string series_stroke(std::size_t index) {
  constexpr std::array kColours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"};
  return fmt::format(
      R"(stroke="{}" stroke-width="1.3"{})", kColours[index % kColours.size()],
      index < kColours.size() ? "" : fmt::format(" stroke-dasharray=\"{} 3\"", index / kColours.size() * 3));
}

std::array<int, 2> widest_axes(const Eigen::AlignedBox3d& extent) {
  int from_last = 0;
  extent.sizes().reverse().minCoeff(&from_last);
  return {from_last == 2 ? 1 : 0, from_last == 0 ? 1 : 2};
}

}  // namespace cairn
