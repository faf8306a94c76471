#include "io/trajectories/pose_json.h"

#include <nlohmann/json.hpp>

namespace cairn {

Json xyz_json(const Vec3& vector) { return {vector.x(), vector.y(), vector.z()}; }

Json xyzw_json(const Quat& rotation) { return {rotation.x(), rotation.y(), rotation.z(), rotation.w()}; }

Json transform_json(const Rigid3& transform) {
  return {{"translation", xyz_json(transform.translation)}, {"quaternion_xyzw", xyzw_json(transform.rotation)}};
}

}  // namespace cairn
