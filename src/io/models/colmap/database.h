#pragma once

#include <filesystem>

#include "scene/given_matches.h"

namespace cairn {

/// The keypoints of a COLMAP database, and each pair's matches: the raw ones, or else the verified ones. Its cameras
/// and descriptors are not read. Throws InputError.
GivenMatches read_colmap_database(const std::filesystem::path& path);

}  // namespace cairn
