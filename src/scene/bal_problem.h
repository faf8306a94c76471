#pragma once

#include <vector>

#include "geometry/types.h"

namespace cairn {

/// The rotation vector and translation of cam_from_world, the focal length in pixels, k1 and k2. The camera looks along
/// -z, with x right and y up.
using BalCamera = Eigen::Matrix<double, 9, 1>;

struct BalObservation {
  int camera = 0;
  int point = 0;
  Vec2 pixel = Vec2::Zero();  ///< From the principal point, with y up.

  bool operator==(const BalObservation&) const = default;
};

/// A problem of "Bundle Adjustment in the Large" (Agarwal, Snavely, Seitz and Szeliski, 2010), in its own conventions
/// so that a file's numbers pass through unchanged.
struct BalProblem {
  std::vector<BalCamera> cameras;
  std::vector<Vec3> points;
  std::vector<BalObservation> observations;  ///< In any order.

  bool operator==(const BalProblem&) const = default;
};

}  // namespace cairn
