#pragma once

#include "api/cairn.h"
#include "geometry/cameras/camera.h"
#include "geometry/transform.h"

// Between the installed interface's types and cairn's own. What comes in is checked, and named as `list[index]`.
namespace cairn::api {

void require_of(bool holds, const char* list, std::size_t index, const char* fault);

Pose public_pose(std::int64_t time_ns, const Rigid3& world_from_cam);
Rigid3 checked_pose(const Pose& pose, const char* list, std::size_t index);

Camera public_camera(const cairn::Camera& camera);
cairn::Camera checked_camera(const Camera& camera, std::size_t index);

}  // namespace cairn::api
