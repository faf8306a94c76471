#pragma once

#include <filesystem>
#include <functional>

// Outputs that replace nothing that cairn did not write.
namespace cairn {

/// Throws InputError if anything is at `path`, even a broken link.
void require_vacant_file(const std::filesystem::path& path);

/// Throws InputError unless `path` is nothing or an empty folder.
void require_vacant_folder(const std::filesystem::path& path);

/// Creates a vacant folder and lets `fill` write into it. If that throws, the place is left as it was found.
void fill_new_folder(const std::filesystem::path& path, const std::function<void()>& fill);

/// Before the work for write_own_file: throws InputError if it is known already that `path` may not be replaced.
void require_own_file(const std::filesystem::path& path);

/// Lets `write` make a file, under another name with the same extension, and moves that to `path`. A file there is
/// replaced only if it is empty, has the same bytes, or is unchanged since this function wrote it; an extended
/// attribute tells that, where the file system has them. Throws InputError.
void write_own_file(const std::filesystem::path& path, const std::function<void(const std::filesystem::path&)>& write);

}  // namespace cairn
