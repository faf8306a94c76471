#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace cairn {

/// A regular file's bytes. Throws InputError, naming the cause.
std::string read_file(const std::filesystem::path& path);

/// Replaces `path` in one step, creating its folder: a reader sees the old file or the whole new one.
/// Throws InputError if the place cannot be written to.
void write_file(const std::filesystem::path& path, std::string_view bytes);

/// Orders runs of digits by value, so that "img2" comes before "img10".
bool natural_less(std::string_view a, std::string_view b);

/// 16 hexadecimal digits of XXH3.
std::string hash_bytes(std::string_view bytes);
std::string hash_file(const std::filesystem::path& path);

}  // namespace cairn
