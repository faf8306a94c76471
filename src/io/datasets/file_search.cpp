#include "io/datasets/file_search.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/error.h"
#include "base/files.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

bool has_extension_among(const fs::path& path, std::initializer_list<std::string_view> extensions) {
  return std::ranges::count(extensions, lower_case_extension(path)) > 0;
}

bool is_system_clutter(const std::string& name) {
  return name.starts_with('.') || name == "__MACOSX" || name == "@eaDir" || name == "$RECYCLE.BIN" ||
         name == "System Volume Information" || name == "lost+found";
}

bool is_cairn_run_folder(const fs::path& folder) {
  return is_plain_file(folder / "manifest.json") && is_plain_file(folder / "log.txt");
}

/// The more welcome ones come later.
enum class ImageKind : std::uint8_t { kNone, kUnsupported, kRaw, kHeif, kPlain };

ImageKind image_kind(const fs::path& path) {
  if (has_extension_among(
          path, {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm"}))
    return ImageKind::kPlain;
  if (has_extension_among(path, {".heic", ".heif", ".hif", ".avif"})) return ImageKind::kHeif;
  if (has_extension_among(path, {".dng", ".cr2", ".cr3", ".nef", ".arw", ".raf", ".orf", ".rw2", ".pef", ".crw", ".nrw",
                                 ".srw", ".sr2", ".3fr", ".iiq", ".rwl"}))
    return ImageKind::kRaw;
  return has_extension_among(path, {".jxl", ".jp2", ".gif", ".exr", ".psd", ".gpr", ".x3f", ".j2k", ".tga"})
             ? ImageKind::kUnsupported
             : ImageKind::kNone;
}

/// `visited` keeps symbolic links from leading in circles.
void collect_images(const fs::path& folder, int nesting, std::set<fs::path>& visited, std::vector<fs::path>& images) {
  if (std::error_code error; !visited.insert(fs::canonical(folder, error)).second) return;
  if (nesting > kMaxNesting) {
    throw InputError(folder, fmt::format("lies over {} folders deep", kMaxNesting), "Give a folder further down");
  }
  const std::vector<fs::path> entries = visible_entries(folder);
  std::map<fs::path, ImageKind> best_of_stem;
  for (const fs::path& entry : entries) {
    ImageKind& best = best_of_stem[entry.stem()];
    best = std::max(best, image_kind(entry));
  }
  for (const fs::path& entry : entries) {
    if (is_folder(entry)) {
      if (!is_cairn_run_folder(entry)) collect_images(entry, nesting + 1, visited, images);
    } else if (image_kind(entry) != ImageKind::kNone && image_kind(entry) == best_of_stem[entry.stem()]) {
      images.push_back(entry);
    }
  }
}

}  // namespace

bool has_image_extension(const fs::path& path) { return image_kind(path) >= ImageKind::kRaw; }
bool has_raw_extension(const fs::path& path) { return image_kind(path) == ImageKind::kRaw; }
bool has_unsupported_image_extension(const fs::path& path) { return image_kind(path) == ImageKind::kUnsupported; }

bool has_video_extension(const fs::path& path) {
  return has_extension_among(
      path, {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi",   ".mts",  ".m2ts", ".ts",  ".mpg",  ".mpeg", ".wmv",
             ".flv", ".3gp", ".mxf", ".ogv", ".y4m",  ".mjpeg", ".mjpg", ".h264", ".264", ".h265", ".hevc"});
}

std::vector<fs::path> visible_entries(const fs::path& folder) {
  std::vector<fs::path> entries;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    if (!is_system_clutter(entry->path().filename())) entries.push_back(entry->path());
  }
  if (error) throw InputError(folder, "cannot be listed: " + error.message(), "Check its permissions");
  sort_naturally(entries);
  return entries;
}

std::vector<fs::path> entries_where(const fs::path& folder, bool (*is_wanted)(const fs::path&)) {
  if (!is_folder(folder)) return {};
  std::vector<fs::path> entries = visible_entries(folder);
  std::erase_if(entries, [&](const fs::path& entry) { return !is_wanted(entry); });
  return entries;
}

fs::path sub_folder_named(const fs::path& folder, const std::string& name) {
  if (!is_folder(folder)) return {};
  for (const fs::path& entry : visible_entries(folder)) {
    if (to_lower(entry.filename().string()) == name && is_folder(entry)) return entry;
  }
  return {};
}

std::vector<fs::path> find_images(const fs::path& folder) {
  std::set<fs::path> visited;
  std::vector<fs::path> images;
  collect_images(folder, 0, visited, images);
  sort_naturally(images);
  return images;
}

fs::path common_folder(const std::vector<fs::path>& files) {
  const auto lies_with_first = [&](const fs::path& file) { return file.parent_path() == files[0].parent_path(); };
  return !files.empty() && std::ranges::all_of(files, lies_with_first) ? files[0].parent_path() : fs::path();
}

std::string name_within(const fs::path& folder, const fs::path& file) {
  const fs::path relative = file.lexically_normal().lexically_relative(folder.lexically_normal());
  return (relative.empty() || *relative.begin() == ".." ? file.filename() : relative).string();
}

}  // namespace cairn
