#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace cairn {

/// Whether a file starts as bzip2 does, whatever its name.
bool is_bzip2_file(const std::filesystem::path& path);

/// The contents of all of a file's streams. Throws InputError if it is damaged, cut short or beyond the limits.
std::string read_bzip2(const std::filesystem::path& path);

void write_bzip2(const std::filesystem::path& path, std::string_view bytes);

}  // namespace cairn
