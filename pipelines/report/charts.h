#pragma once

#include <string>

#include "scene/map.h"

namespace cairn {

/// SVG charts of each keyframe's features and, if there is a model, of its reprojection errors and track lengths.
std::string map_charts_html(const Map& map);

/// A strip for each input that shows which of its frames are in the main model, in another, or in none.
std::string frame_strips_html(const Map& map, const std::vector<bool>& doubted);

}  // namespace cairn
