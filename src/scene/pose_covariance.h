#pragma once

#include <cstdint>

#include "geometry/types.h"

namespace cairn {

/// The uncertainty of a world_from_cam pose. Its error is (shift, turn), in metres and radians and both along the
/// world's axes: the true position is position + shift, and the true rotation is exp(turn) * rotation.
struct StampedCovariance {
  std::int64_t time_ns = 0;
  Mat6 covariance = Mat6::Zero();
};

}  // namespace cairn
