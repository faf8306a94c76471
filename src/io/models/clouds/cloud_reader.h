#pragma once

#include <filesystem>

#include "scene/point_cloud.h"

namespace cairn {

/// The positions, colour bytes and triangles of a PLY file (text or binary, of either byte order) or a PCD file (text,
/// binary or compressed), told apart by their contents. Polygons are cut into triangles. Points that are not finite, as
/// in a depth camera's PCD, are dropped. Throws InputError.
PointCloud read_cloud(const std::filesystem::path& path);

}  // namespace cairn
