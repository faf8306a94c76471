#include "io/datasets/listing.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/datasets/masks.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kInputKinds =
    "Give a folder of images, a video file, or a KITTI, EuRoC, TUM-VI or TUM RGB-D folder";

/// Absolute, and without a slash at its end. Symbolic links keep their names.
fs::path existing_input(const fs::path& input) {
  if (std::error_code error; !fs::exists(input, error))
    throw InputError(input, error ? "cannot be opened: " + error.message() : "no such file or folder",
                     "Check the path");
  const bool climbs = std::ranges::count(input, "..") > 0;
  const fs::path path = climbs ? fs::canonical(input) : fs::absolute(input).lexically_normal();
  return path.has_filename() ? path : path.parent_path();
}

bool is_kitti_sequence(const fs::path& folder) {
  return (is_folder(folder / "image_0") || is_folder(folder / "image_2")) &&
         (is_plain_file(folder / "times.txt") || is_plain_file(folder / "calib.txt"));
}

std::vector<fs::path> entries_where(const fs::path& folder, bool (*is_wanted)(const fs::path&)) {
  std::vector<fs::path> entries = visible_entries(folder);
  std::erase_if(entries, [&](const fs::path& entry) { return !is_wanted(entry); });
  return entries;
}

InputPlace recognise_folder(const fs::path& folder) {
  for (const fs::path& root : {folder, folder / "mav0"}) {
    if (is_plain_file(root / "cam0" / "data.csv")) return {Layout::kAsl, root, {}};
  }
  if (is_folder(folder / "mav0") || folder.filename() == "mav0") {
    throw InputError(folder, "has no cam0/data.csv in mav0", "Unpack the whole data set");
  }
  if (is_kitti_sequence(folder)) return {Layout::kKitti, folder, {}};
  if (is_folder(folder / "sequences")) {
    const std::vector<fs::path> sequences = entries_where(folder / "sequences", is_kitti_sequence);
    if (sequences.size() == 1) return {Layout::kKitti, sequences[0], {}};
    if (sequences.size() > 1) throw InputError(folder, "holds several KITTI sequences", "Give one sequences/NN folder");
  }
  if (is_plain_file(folder / "rgb.txt")) return {Layout::kTumRgbd, folder, {}};
  if (const fs::path left = sub_folder_named(folder, "left");
      !left.empty() && !sub_folder_named(folder, "right").empty()) {
    return {Layout::kStereoFolders, folder, {}, true, common_folder(find_images(left))};
  }
  const std::vector<fs::path> videos = entries_where(folder, has_video_extension);
  std::vector<fs::path> images = find_images(folder);
  drop_mask_images(folder, {}, images);
  if (!images.empty() && (videos.empty() || !lies_in_mask_folder(folder, images[0]))) {
    drop_depth_images(folder, images);
    return {Layout::kImages, folder, {}, true, common_folder(images)};
  }
  if (videos.size() == 1) return {Layout::kVideo, folder, videos};
  if (videos.size() > 1) throw InputError(folder, "holds several videos and no images", "Give one of the videos");
  throw InputError(folder, "holds no images", kInputKinds);
}

bool is_named_like_an_image(const fs::path& path) {
  return has_image_extension(path) || has_unsupported_image_extension(path);
}

InputPlace recognise_photos(const std::vector<fs::path>& inputs) {
  InputPlace place{Layout::kImages, existing_input(inputs.front()).parent_path(), {}, false};
  for (const fs::path& input : inputs) {
    const fs::path file = existing_input(input);
    if (is_folder(file) || has_video_extension(file)) {
      throw InputError(input, "is not an image, so it cannot be one of a set of photos", "Give it as the only input");
    }
    // A shell's wildcard also matches notes and sidecar files.
    if (is_named_like_an_image(file)) place.files.push_back(file);
    while (*file.lexically_relative(place.folder).begin() == "..") place.folder = place.folder.parent_path();
  }
  if (place.files.empty()) throw InputError(inputs.front(), "is not an image or a video", kInputKinds);
  return place;
}

}  // namespace

fs::path InputPlace::own_file(const char* name) const {
  return (frames_folder.empty() || is_plain_file(folder / name) ? folder : frames_folder) / name;
}

InputPlace recognise_input(const std::vector<fs::path>& inputs) {
  if (inputs.empty()) throw InputError(std::string("There is no input. ") + kInputKinds + ".");
  const fs::path first = existing_input(inputs.front());
  if (inputs.size() == 1 && is_folder(first)) return recognise_folder(first);
  if (inputs.size() > 1 || !has_video_extension(first)) return recognise_photos(inputs);
  return {Layout::kVideo,
          first.parent_path(),
          {first},
          entries_where(first.parent_path(), has_video_extension).size() == 1};
}

Listing list_input(const InputPlace& place, const InputOptions& options) {
  if (place.layout == Layout::kStereoFolders) return list_stereo_folders(place, options);
  if (place.layout == Layout::kVideo) return list_video(place);
  if (place.layout == Layout::kKitti) return list_kitti(place);
  if (place.layout == Layout::kAsl) return list_asl(place, options);
  if (place.layout == Layout::kTumRgbd) return list_tum_rgbd(place);
  return list_photos(place, options);
}

ImageSource image_within(const InputPlace& place, int camera, const fs::path& file) {
  return {camera, name_within(place.folder, file), file};
}

}  // namespace cairn
