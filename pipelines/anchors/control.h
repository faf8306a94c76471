#pragma once

#include "geometry/placement.h"
#include "mapping/adjustment.h"
#include "pipelines/anchors/anchors.h"

namespace cairn {

/// Reads control points, and finds their marks among the first recording's views. Throws InputError.
void read_control(const std::filesystem::path& file, const Recording& recording, const Map& map, Anchors& anchors);

struct ControlResidual {
  std::string name;
  std::string role;  ///< "control", "check", "rejected" for a wrong place, or "unused" if its marks do not locate it.
  Vec3 residual_m = Vec3::Zero();  ///< The model's place less the surveyed one. Its z is zero without a height.
  int marks = 0;
  double rmse_px = 0;
  std::vector<std::string> wrong_marks{};  ///< Their images.
};

struct ControlFit {
  std::optional<Placement> placement;  ///< Nothing unless three control points are located.
  std::vector<ControlResidual> residuals;
  SensorTerms terms;
};

/// Fits the main model to control points, under the scale and level directions of `frame`.
ControlFit fit_control(const Map& map, std::span<const ControlPoint> points, PlacementProblem frame);

}  // namespace cairn
