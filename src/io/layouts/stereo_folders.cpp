// Folders called left and right.
#include <fmt/format.h>

#include "base/error.h"
#include "io/datasets/file_search.h"
#include "io/layouts/frame_lists.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::optional<InputPlace> recognise_stereo_folders(const fs::path& folder, const InputOptions& /*options*/) {
  const fs::path left = sub_folder_named(folder, "left");
  if (left.empty() || sub_folder_named(folder, "right").empty()) return std::nullopt;
  return InputPlace{folder, {}, true, common_folder(find_images(left))};
}

Listing list_stereo_folders(const InputPlace& place, const InputOptions& options, const Calibration& /*calibration*/) {
  const std::vector<fs::path> left = find_images(sub_folder_named(place.folder, "left"));
  if (left.empty()) throw InputError(place.folder, "has no images in its left folder", "Put the left images there");
  const std::vector<fs::path> right = find_images(sub_folder_named(place.folder, "right"));
  const std::optional<std::vector<fs::path>> partners = partners_by_name(left, right);
  if (!partners) {
    throw InputError(
        place.folder,
        fmt::format("has {} left and {} right images, whose names do not pair up", left.size(), right.size()),
        "Give both images of a frame the same number");
  }
  Listing listing;
  for (std::size_t i = 0; i < left.size(); ++i) {
    FrameSource& frame = listing.recording.frames.emplace_back();
    frame.images.push_back(image_within(place, 0, left[i]));
    if (!(*partners)[i].empty()) frame.images.push_back(image_within(place, 1, (*partners)[i]));
  }
  set_folder_times(place, !options.imu_file.empty(), listing);
  return listing;
}

}  // namespace

const Layout& stereo_folder_layout() {
  static const Layout kLayout{
      .name = "stereo-folders", .recognise = recognise_stereo_folders, .list = list_stereo_folders};
  return kLayout;
}

}  // namespace cairn
