#pragma once

#include <string>

#include "scene/geodesy.h"

namespace cairn {

/// Where one of a map's views shows a point.
struct Mark {
  int view = 0;
  Vec2 pixel = Vec2::Zero();
};

/// A surveyed point on the ground.
struct ControlPoint {
  std::string name;
  MeasuredPosition surveyed;
  bool is_check = false;  ///< It only measures the result.
  std::vector<Mark> marks{};
};

}  // namespace cairn
