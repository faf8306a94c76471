#pragma once

#include <filesystem>

#include "scene/map.h"

// Both files are little-endian: eight bytes that name the kind, a 32-bit format version, the contents, and 16
// hexadecimal digits of the XXH3 hash of all before them. Reading a damaged file, or one of a newer format, is an
// InputError.
namespace cairn {

class BinaryReader;
class BinaryWriter;

/// All of a map but its descriptors, which no later stage changes.
void write_map(const std::filesystem::path& path, const Map& map);
Map read_map(const std::filesystem::path& path);

/// The same, as a part of another file.
void write_map(BinaryWriter& file, const Map& map);
Map read_map(BinaryReader& file);

/// Replaces a map by a later state of it that was read from a file, and keeps what files leave out.
void advance_map(Map& map, Map later);

void write_descriptors(const std::filesystem::path& path, const Map& map);
/// Into the map that they were written from, or a later state of it.
void read_descriptors(const std::filesystem::path& path, Map& map);

/// Throws InputError if a file is a map or descriptors of a newer format.
void refuse_newer_map_file(const std::filesystem::path& path);

}  // namespace cairn
