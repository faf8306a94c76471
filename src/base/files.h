#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace cairn {

/// A place that cannot be written to, as when its disk is full.
class WriteError : public InputError {
 public:
  WriteError(const std::filesystem::path& path, std::error_code code);
  std::error_code code() const { return code_; }

 private:
  std::error_code code_;
};

// These follow symbolic links, and are false for what cannot be looked at.
bool is_present(const std::filesystem::path& path);
bool is_plain_file(const std::filesystem::path& path);
bool is_folder(const std::filesystem::path& path);
bool is_same_file(const std::filesystem::path& a, const std::filesystem::path& b);

/// A regular file's bytes. Throws InputError, naming the cause.
std::string read_file(const std::filesystem::path& path);
/// Up to `size` of them.
std::string read_file_part(const std::filesystem::path& path, std::size_t offset, std::size_t size);

/// Replaces `path` in one step, creating its folder: a reader sees the old file or the whole new one.
/// Throws InputError if something else than a file is there, and WriteError.
void write_file(const std::filesystem::path& path, std::string_view bytes);

/// The same with a file of the same file system, which is moved there.
void move_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// Whether `path` is `folder` or lies below it, once links are followed. Neither has to exist.
bool lies_within(const std::filesystem::path& path, const std::filesystem::path& folder);

/// Throws InputError if a stored file's format version is above the newest that this program reads.
void refuse_newer_format(const std::filesystem::path& path, double version, int newest);

/// Orders runs of digits by value, so that "img2" comes before "img10".
bool natural_less(std::string_view a, std::string_view b);
void sort_naturally(std::vector<std::filesystem::path>& paths);

/// 16 hexadecimal digits of XXH3.
std::string hash_bytes(std::string_view bytes);
std::string hash_file(const std::filesystem::path& path);

}  // namespace cairn
