#pragma once

#include "base/json.h"
#include "pipelines/run/anchors.h"

namespace cairn {

/// How a model got its scale and place.
struct ModelPlacement {
  std::string scale_from;  ///< "gps", "positions", "distance", "sensors" or "poses".
  std::string place_from;  ///< "gps", "positions", "poses" or "nothing".
  bool in_metres = true;
  std::optional<GpsFix> origin{};  ///< Of an east-north-up frame.
  int positions = 0;               ///< If any were fitted, the rest describes that fit: see Placement.
  double rmse_m = 0;
  double uncertainty = 0;
  std::vector<std::string> outliers{};
};

/// Scales and moves the main model to its known distance and positions, and warns of any that cannot be used. Nothing
/// if it stays unanchored. Map::metric keeps its meaning, that a sensor measured the scale.
std::optional<ModelPlacement> place_model(Map& map, const Anchors& anchors, std::span<const Recording> recordings);

Json to_json(const ModelPlacement& placement);

/// A line on that JSON, for people; empty for null.
std::string describe_placement(const Json& placement);

}  // namespace cairn
