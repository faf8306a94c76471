#pragma once

#include "base/json.h"
#include "pipelines/anchors/control.h"

namespace cairn {

/// How a model got its scale and place.
struct ModelPlacement {
  std::string scale_from;  ///< "gps", "positions", "control", "distance", "markers", "sensors" or "poses".
  std::string place_from;  ///< "gps", "positions", "control", "poses" or "nothing".
  bool in_metres = true;
  std::optional<GpsFix> origin{};  ///< Of an east-north-up frame.
  int positions = 0;               ///< If any were fitted, the next three describe that fit: see Placement.
  double rmse_m = 0;
  double uncertainty = 0;
  std::vector<std::string> outliers{};
  std::vector<ControlResidual> control{};
  std::string marker_family{};
  std::vector<double> marker_sides_m{};
};

Json to_json(const ModelPlacement& placement);

/// A few lines on that JSON, for people; empty for null.
std::string describe_placement(const Json& placement);

}  // namespace cairn
