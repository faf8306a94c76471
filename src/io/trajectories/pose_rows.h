#pragma once

#include <filesystem>

#include "scene/trajectory.h"

namespace cairn {

/// One row a pose: time x y z qx qy qz qw, with times exact to the nanosecond.
void write_tum(const std::filesystem::path& path, const Trajectory& trajectory);

/// One row a pose, without its time: world_from_cam as a 3 x 4 matrix, row by row.
void write_kitti_poses(const std::filesystem::path& path, const Trajectory& trajectory);

/// CSV of the time in nanoseconds, x y z and qw qx qy qz.
void write_euroc_poses(const std::filesystem::path& path, const Trajectory& trajectory);

}  // namespace cairn
