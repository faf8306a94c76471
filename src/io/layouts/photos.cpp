// Any folder with images in or below it.
#include <algorithm>

#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/datasets/masks.h"
#include "io/layouts/frame_lists.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// Takes out the images of the folder's depth/, unless there are no others. Returns whether there were any.
bool drop_depth_images(const fs::path& folder, std::vector<fs::path>& images) {
  const fs::path depth = sub_folder_named(folder, "depth");
  const auto is_depth = [&](const fs::path& file) { return file.parent_path() == depth; };
  return !std::ranges::all_of(images, is_depth) && std::erase_if(images, is_depth) > 0;
}

/// The tools for NeRFs and splats keep smaller copies of images/ in images_2, images_4 and so on.
void drop_smaller_copies(const fs::path& folder, std::vector<fs::path>& images) {
  std::erase_if(images, [&](const fs::path& file) {
    fs::path parent = folder;
    for (const fs::path& step : file.parent_path().lexically_relative(folder)) {
      constexpr std::array kCopies = {"images_2", "images_4", "images_8", "images_16"};
      if (std::ranges::count(kCopies, step) > 0 && is_folder(parent / "images")) return true;
      parent /= step;
    }
    return false;
  });
}

std::optional<InputPlace> recognise_photo_folder(const fs::path& folder, const InputOptions& options) {
  if (!is_folder(folder)) return std::nullopt;
  std::vector<fs::path> images = find_images(folder);
  drop_mask_images(folder, {}, images);
  if (!options.predates_bags) drop_smaller_copies(folder, images);
  if (images.empty() || (lies_in_mask_folder(folder, images[0]) && !entries_where(folder, has_video_extension).empty()))
    return std::nullopt;
  drop_depth_images(folder, images);
  return InputPlace{folder, {}, true, common_folder(images)};
}

std::vector<fs::path> photo_files(const InputPlace& place, const InputOptions& options, Listing& listing) {
  if (!place.files.empty()) {
    std::vector<fs::path> files = place.files;
    sort_naturally(files);
    files.erase(std::unique(files.begin(), files.end()), files.end());
    return files;
  }
  std::vector<fs::path> files = find_images(place.folder);
  if (!options.predates_masks) drop_mask_images(place.folder, options.masks, files);
  if (!options.predates_bags) drop_smaller_copies(place.folder, files);
  if (drop_depth_images(place.folder, files)) {
    listing.warnings.emplace_back(
        "The depth folder is not used. It takes images of one channel with 16 bits or floats, and the colour images in "
        "a folder called color, rgb or images.");
  }
  return files;
}

Listing list_photos(const InputPlace& place, const InputOptions& options, const Calibration& /*calibration*/) {
  Listing listing;
  std::vector<FrameSource>& frames = listing.recording.frames;
  for (const fs::path& file : photo_files(place, options, listing))
    frames.emplace_back().images = {image_within(place, 0, file)};
  set_folder_times(place, !options.imu_file.empty(), listing);
  return listing;
}

}  // namespace

const Layout& photo_layout() {
  static const Layout kLayout{
      .name = "images", .images = Layout::Images::kPhotos, .recognise = recognise_photo_folder, .list = list_photos};
  return kLayout;
}

}  // namespace cairn
