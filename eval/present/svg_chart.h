#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>

#include "geometry/types.h"

namespace cairn {

/// Safe as XML or HTML text, whatever its bytes.
std::string escape_markup(std::string_view text);

/// Text whose baseline starts, is centred or ends at `at_px`, as `anchor` ("start", "middle", "end") says.
std::string svg_text(const Vec2& at_px, std::string_view text, std::string_view anchor = "start",
                     std::string_view attributes = "");

/// One panel of an SVG picture: a frame with a grid, a title and labelled axes, and lines in the data's coordinates.
class SvgChart {
 public:
  struct Labels {
    std::string title;
    std::string x;
    std::string y;
  };

  /// `frame_px` is the area for data; labels lie around it. `data` is widened to fill it at `equal_scales`.
  SvgChart(const Eigen::AlignedBox2d& frame_px, const Eigen::AlignedBox2d& data, const Labels& labels,
           bool equal_scales = false);

  /// `attributes` are SVG's: `stroke="red"`.
  void line(std::span<const Vec2> points, std::string_view attributes);
  void dot(const Vec2& point, double radius_px, std::string_view attributes);
  const std::string& svg() const { return svg_; }

 private:
  Vec2 to_pixels(const Vec2& point) const;
  void draw_ticks(int axis);

  Eigen::AlignedBox2d frame_px_;
  Eigen::AlignedBox2d data_;
  std::string svg_;
};

/// The attributes of a chart's line, by its place among the lines. The colours are Okabe and Ito's, which colour-blind
/// readers can tell apart; later lines repeat them with dashes.
std::string series_stroke(std::size_t index);

/// The two axes, in rising order, along which a path extends most. Of equals, the first ones.
std::array<int, 2> widest_axes(const Eigen::AlignedBox3d& extent);

}  // namespace cairn
