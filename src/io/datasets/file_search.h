#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace cairn {

/// By the extension: an image that cairn decodes, camera raw among those, one that it does not decode, a video.
bool has_image_extension(const std::filesystem::path& path);
bool has_raw_extension(const std::filesystem::path& path);
bool has_unsupported_image_extension(const std::filesystem::path& path);
bool has_video_extension(const std::filesystem::path& path);

/// A folder's entries in natural name order, without hidden ones and those that systems leave behind.
std::vector<std::filesystem::path> visible_entries(const std::filesystem::path& folder);

/// Those that `is_wanted` accepts; none if it is no folder.
std::vector<std::filesystem::path> entries_where(const std::filesystem::path& folder,
                                                 bool (*is_wanted)(const std::filesystem::path&));

/// The sub-folder of this lower-case name, in any case; or an empty path.
std::filesystem::path sub_folder_named(const std::filesystem::path& folder, const std::string& name);

/// The images in and below a folder, in natural order of their paths. Of twins with one stem, those that are HEIC,
/// camera raw or unsupported give way to one that is quicker to read. cairn's run folders are passed over.
std::vector<std::filesystem::path> find_images(const std::filesystem::path& folder);

/// The folder that all of the files lie directly in; or an empty path.
std::filesystem::path common_folder(const std::vector<std::filesystem::path>& files);

/// A file's path from `folder`; or its bare name, if it lies elsewhere.
std::string name_within(const std::filesystem::path& folder, const std::filesystem::path& file);

}  // namespace cairn
