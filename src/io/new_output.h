#pragma once

#include <filesystem>
#include <functional>

// Outputs that never replace anything.
namespace cairn {

/// Throws InputError if anything is at `path`, even a broken link.
void require_vacant_file(const std::filesystem::path& path);

/// Throws InputError unless `path` is nothing or an empty folder.
void require_vacant_folder(const std::filesystem::path& path);

/// Creates a vacant folder and lets `fill` write into it. If that throws, the place is left as it was found.
void fill_new_folder(const std::filesystem::path& path, const std::function<void()>& fill);

}  // namespace cairn
