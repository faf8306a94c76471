#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace cairn {

/// By the extension: an image that cairn decodes, one that it does not (HEIC, camera raw), a video.
bool has_image_extension(const std::filesystem::path& path);
bool has_unsupported_image_extension(const std::filesystem::path& path);
bool has_video_extension(const std::filesystem::path& path);

/// A folder's entries in natural name order, without hidden ones and those that systems leave behind.
std::vector<std::filesystem::path> visible_entries(const std::filesystem::path& folder);

/// The sub-folder of this lower-case name, in any case; or an empty path.
std::filesystem::path sub_folder_named(const std::filesystem::path& folder, const std::string& name);

/// The images in and below a folder, in natural order of their paths. Images of unsupported kinds are among them,
/// unless a usable twin lies beside them. cairn's run folders are passed over.
std::vector<std::filesystem::path> find_images(const std::filesystem::path& folder);

/// The folder that all of the files lie directly in; or an empty path.
std::filesystem::path common_folder(const std::vector<std::filesystem::path>& files);

/// A file's path from `folder`; or its bare name, if it lies elsewhere.
std::string name_within(const std::filesystem::path& folder, const std::filesystem::path& file);

}  // namespace cairn
