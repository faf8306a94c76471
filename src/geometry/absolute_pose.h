#pragma once

#include <span>

#include "geometry/ransac.h"
#include "geometry/transform.h"

namespace cairn {

/// A world point and the unit direction in which a camera sees it.
struct Sighting {
  Vec3 point;
  Vec3 bearing;
};

/// Appends the up to four poses cam_from_world that fit three sightings (Grunert's quartic; Haralick et al., 1994).
void poses_from_three(const std::array<Sighting, 3>& sightings, std::vector<Rigid3>& poses);

/// cam_from_world. Errors are in radians.
std::optional<RansacResult<Rigid3>> estimate_absolute_pose(std::span<const Sighting> sightings,
                                                           const RansacOptions& options);

}  // namespace cairn
