#pragma once

#include "eval/clouds/nearest_points.h"
#include "geometry/transform.h"

namespace cairn {

struct IcpSummary {
  Sim3 reference_from_estimate;
  int iterations = 0;
  bool converged = false;
};

/// Point-to-plane ICP from where the estimate lies, on a sample of it. Pairs much further apart than the median are
/// ignored, unless they are within `trusted_distance`; so most of the estimate has to overlap the reference.
IcpSummary align_by_icp(const NearestPoints& reference, std::span<const Vec3> estimate, double trusted_distance,
                        bool with_scale);

/// From anywhere, by the clouds' shapes. With scale, neither may be more than about twice as wide as their overlap.
/// Throws InputError if Open3D is not installed.
Sim3 align_globally(std::span<const Vec3> reference, std::span<const Vec3> estimate, bool with_scale);

}  // namespace cairn
