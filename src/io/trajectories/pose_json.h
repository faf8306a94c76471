#pragma once

#include "base/json.h"
#include "geometry/transform.h"

namespace cairn {

Json xyz_json(const Vec3& vector);
Json xyzw_json(const Quat& rotation);

/// "translation" and "quaternion_xyzw".
Json transform_json(const Rigid3& transform);

}  // namespace cairn
