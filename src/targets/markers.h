#pragma once

#include <string>

#include "io/images/map_images.h"
#include "scene/map.h"

namespace cairn {

/// "aruco-4x4", "apriltag-36h11" and so on.
std::vector<std::string> marker_families();

struct MarkerSizes {
  std::string family;
  std::vector<double> sides;  ///< Of each marker's black square, in the main model's units.
};

/// Finds printed markers in the main model's keyframes and triangulates their corners. Those that are no square are
/// left out. Without a `family`, the one that shows most markers is taken.
MarkerSizes measure_markers(const Map& map, MapImages& images, const std::string& family);

}  // namespace cairn
