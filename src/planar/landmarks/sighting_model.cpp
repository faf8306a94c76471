#include "planar/landmarks/sighting_model.h"

#include "base/statistics.h"

namespace cairn {

UncertainRigid2 SightingModel::motion(const WheelStep& step) const {
  constexpr double kCreepMps = 0.01;  // A robot at rest is held a little less than perfectly.
  constexpr double kLeastM = 1e-5;
  const Rigid2& given = step.before_from_after;
  const double turn_rad = turn_scale * given.angle_rad + turn_per_m * given.translation.x();
  const Mat2 bend = Eigen::Rotation2Dd((turn_rad - given.angle_rad) / 2).matrix();
  const double way_m = step.distance_m + kCreepMps * step.duration_s + kLeastM;
  const Vec3 variances(square(along_sigma_m) * way_m, square(side_sigma_m) * way_m,
                       square(heading_sigma_rad) * way_m + square(turning_sigma_rad) * step.turn_rad);
  return {{speed_scale * (bend * given.translation), turn_rad}, variances.asDiagonal()};
}

double SightingModel::correct_ranges(std::span<SightingEpoch> epochs) const {
  constexpr double kLeastShare = 0.3;
  double sum = 0;
  for (SightingEpoch& epoch : epochs) {
    for (RangeBearing& sighting : epoch.sightings) {
      const double share = std::max(kLeastShare, 1 - range_as_depth * (1 - std::cos(sighting.bearing_rad)));
      sighting.range_m /= share;
      sum -= std::log(share);
    }
  }
  return sum;
}

Vec2 SightingModel::sigmas(double range_m) const {
  return {std::sqrt(square(range_sigma_m) + square(range_sigma_share * range_m)),
          std::sqrt(square(bearing_sigma_rad) + square(across_sigma_m / range_m))};
}

SightingError::SightingError(const Rigid2& pose, const Vec2& landmark, const RangeBearing& sighting) {
  constexpr double kNearestM = 1e-6;
  const Vec2 offset = landmark - pose.translation;
  const double range_m = std::max(kNearestM, offset.norm());
  innovation = {sighting.range_m - range_m,
                wrapped_angle(sighting.bearing_rad + pose.angle_rad - std::atan2(offset.y(), offset.x()))};
  by_landmark << offset.transpose() / range_m, perpendicular(offset).transpose() / square(range_m);
  by_pose << -by_landmark, Vec2(0, -1);
}

}  // namespace cairn
