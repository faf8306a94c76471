#pragma once

#include <filesystem>

#include "scene/map.h"

// Both files are little-endian: eight bytes that name the kind, a 32-bit format version, the contents, and 16
// hexadecimal digits of the XXH3 hash of all before them. Reading a damaged file, or one of a newer format, is an
// InputError.
namespace cairn {

/// All of a map but its descriptors, which no later stage changes.
void write_map(const std::filesystem::path& path, const Map& map);
Map read_map(const std::filesystem::path& path);

void write_descriptors(const std::filesystem::path& path, const Map& map);
/// Into the map that they were written from, or a later state of it.
void read_descriptors(const std::filesystem::path& path, Map& map);

}  // namespace cairn
