#pragma once

#include <span>

#include "scene/recording.h"

namespace cairn {

/// Where something was measured to be, in metres, with z up.
struct MeasuredPosition {
  Vec3 position = Vec3::Zero();
  bool has_height = true;  ///< If not, z is only a stand-in.
  double sigma_m = 0;      ///< As stated, along x and y; zero if it is not.
  double height_sigma_m = 0;
};

/// Fixes around their central one. A drone's height above its start, which is the steadier, replaces its altitude
/// unless that has a stated accuracy.
std::vector<MeasuredPosition> measured_positions(std::span<const GpsFix> fixes);

/// A fix in the frame that touches the WGS 84 ellipsoid under `origin`: metres east, north and up from there.
Vec3 east_north_up(const GpsFix& fix, const GpsFix& origin);

/// The median of each coordinate, which stray fixes do not move. Its altitude is zero if none has one.
GpsFix central_fix(std::span<const GpsFix> fixes);

}  // namespace cairn
