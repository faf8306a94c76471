#pragma once

#include <string>

#include "targets/board_calibration.h"

namespace cairn {

/// How well a camera's views of a board determine its lens.
struct BoardCoverage {
  int views = 0;
  double image_share = 0;            ///< Of the image's cells, those that hold a corner.
  double tilt_deg = 0;               ///< The widest angle between the board's planes in two views.
  std::vector<std::string> missing;  ///< Views to add, such as "the board in the top left of the image".
  bool is_enough = false;
};

BoardCoverage board_coverage(const BoardSightings& seen, const CalibratedCamera& calibrated);

}  // namespace cairn
