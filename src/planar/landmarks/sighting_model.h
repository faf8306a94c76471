#pragma once

#include <span>

#include "planar/options.h"
#include "scene/robot_log.h"

namespace cairn {

/// How wheels and sightings err.
struct SightingModel {
  double speed_scale = 1;
  double turn_scale = 1;
  double turn_per_m = 0;  ///< From unequal wheels.
  /// How far ranges are depths along the axis, as from a camera: 0 for true ranges, and 1 for depths.
  double range_as_depth = 0;

  // Of random walks, after a metre; the last after a radian.
  double along_sigma_m = 0.1;
  double side_sigma_m = 0.05;
  double heading_sigma_rad = 0.03;
  double turning_sigma_rad = 0.1;

  double range_sigma_m = 0.3;
  double range_sigma_share = 0.01;
  double bearing_sigma_rad = 0.02;
  double across_sigma_m = 0.05;  ///< Of where on a landmark it is sighted.

  /// Makes true ranges of measured ones. Returns the sum of the logarithms of the factors.
  double correct_ranges(std::span<SightingEpoch> epochs) const;
  UncertainRigid2 motion(const WheelStep& step) const;
  /// Of the range and the bearing.
  Vec2 sigmas(double range_m) const;
  Mat2 covariance(double range_m) const { return sigmas(range_m).cwiseAbs2().asDiagonal(); }
};

/// A sighting against a landmark's place.
struct SightingError {
  SightingError(const Rigid2& pose, const Vec2& landmark, const RangeBearing& sighting);

  Vec2 innovation;  ///< Measured less expected: the range and the bearing.
  /// The derivatives of what is expected.
  Mat23 by_pose;
  Mat2 by_landmark;
};

inline Vec2 sighted_place(const Rigid2& pose, const RangeBearing& sighting) {
  return pose *
         Vec2(sighting.range_m * std::cos(sighting.bearing_rad), sighting.range_m * std::sin(sighting.bearing_rad));
}

/// What 99.9 % of right sightings stay below.
constexpr double kSightingGateChi2 = 13.8;

/// By epoch and sighting, its landmark; kNone for a wild one.
using Associations = std::vector<std::vector<int>>;

struct PlanarLandmark {
  Vec2 position = Vec2::Zero();
  Mat2 covariance = Mat2::Zero();
  int sightings = 0;  ///< Zero for a number that is not in use.
};

struct PlanarEstimate {
  std::vector<UncertainRigid2> poses;  ///< By epoch, world_from_robot. The first is the origin.
  std::vector<PlanarLandmark> landmarks;
  Associations associations;
};

}  // namespace cairn
