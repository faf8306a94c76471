#pragma once

#include <vector>

#include "geometry/transform.h"

namespace cairn {

/// A direction of the model that is believed to be horizontal.
struct LevelDirection {
  Vec3 direction;
  double sigma_rad = 1;
  double weight = 1;  ///< Directions that share one error share a weight of one.
};

/// Where in a world with z up a model lies, given measured positions of some of its points.
struct PlacementProblem {
  std::vector<Vec3> in_model;  ///< At least two.
  std::vector<Vec3> measured;
  std::vector<bool> lacks_height;  ///< By position, or empty. At least one has it.
  double assumed_sigma_m = 1;      ///< Counts until there are enough positions to show their noise.
  bool with_scale = true;
  bool is_upright = false;  ///< The model's z points up already, and stays so.
  /// These decide what the positions leave open, such as the roll about a straight path.
  std::vector<LevelDirection> level;
  Vec3 roughly_up = Vec3::Zero();  ///< In the model.
};

struct Placement {
  Sim3 world_from_model;
  double rmse_m = 0;          ///< Of all but the outliers.
  std::vector<int> outliers;  ///< Into the positions.
  /// The standard deviation of the scale, as a share of it, and of the heading in radians. Large if the positions are
  /// spread no further than their noise, or do not fit the model.
  double uncertainty = 0;
  Vec3 sigmas_m = Vec3::Ones();  ///< The positions' noise, as the fit shows it.
};

/// A robust fit that survives a minority of wild positions, and trusts heights only as far as they fit.
Placement fit_placement(const PlacementProblem& problem);

}  // namespace cairn
