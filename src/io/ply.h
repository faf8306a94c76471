#pragma once

#include <filesystem>

#include "scene/point_cloud.h"

namespace cairn {

/// Binary little-endian PLY with single-precision coordinates.
void write_ply(const std::filesystem::path& path, const PointCloud& cloud);

}  // namespace cairn
