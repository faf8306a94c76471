#pragma once

#include <optional>
#include <span>

#include "geometry/types.h"

namespace cairn {

struct Ray {
  Vec3 origin;
  Vec3 direction;  ///< Of unit length.
};

/// The point that the rays miss by the smallest angles. Nothing if they are parallel or meet behind an origin.
std::optional<Vec3> triangulate(std::span<const Ray> rays);

/// The widest angle between the origins as seen from `point`, to within a factor of two. Radians.
double parallax_at(const Vec3& point, std::span<const Vec3> origins);

}  // namespace cairn
