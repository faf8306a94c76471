#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "geometry/transform.h"

namespace cairn {

/// Poses that belong together, in order; each is a world_from_cam. The vectors are equally long.
struct PosePairs {
  std::vector<std::int64_t> times_ns;  ///< The estimate's, on the reference's clock.
  std::vector<Rigid3> reference;
  std::vector<Rigid3> estimate;
  bool has_rotations = true;  ///< On both sides.

  std::size_t size() const { return times_ns.size(); }
  void reserve(std::size_t count) {
    times_ns.reserve(count);
    reference.reserve(count);
    estimate.reserve(count);
  }
  void add(std::int64_t time_ns, const Rigid3& reference_pose, const Rigid3& estimate_pose) {
    times_ns.push_back(time_ns);
    reference.push_back(reference_pose);
    estimate.push_back(estimate_pose);
  }
};

/// How a path's positions lie about their mean.
struct PathSpread {
  Vec3 mean = Vec3::Zero();
  Vec3 direction = Vec3::UnitX();  ///< Of the best line through them.
  double rms = 0;                  ///< Distance from the mean.
  double sideways_rms = 0;         ///< Distance from that line.
};

PathSpread path_spread(std::span<const Rigid3> poses);

}  // namespace cairn
