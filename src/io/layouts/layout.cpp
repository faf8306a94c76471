#include "io/layouts/layout.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/bags/bag.h"
#include "io/datasets/file_search.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kInputKinds =
    "Give a folder of images, a video file, a ROS bag, a robot's log, or a KITTI, EuRoC, TUM-VI or TUM RGB-D folder";

/// The first to recognise an input has it.
constexpr std::array kLayouts = {sighting_layout, asl_layout,           kitti_layout,        kitti_raw_layout,
                                 tum_rgbd_layout, stereo_folder_layout, depth_folder_layout, photo_layout,
                                 video_layout,    bag_layout,           carmen_layout,       velocity_layout};

/// Absolute, and without a slash at its end. Symbolic links keep their names.
fs::path existing_input(const fs::path& input) {
  if (std::error_code error; !fs::exists(input, error))
    throw InputError(input, error ? "cannot be opened: " + error.message() : "no such file or folder",
                     "Check the path");
  const bool climbs = std::ranges::count(input, "..") > 0;
  const fs::path path = climbs ? fs::canonical(input) : fs::absolute(input).lexically_normal();
  return path.has_filename() ? path : path.parent_path();
}

bool is_named_like_an_image(const fs::path& path) {
  return has_image_extension(path) || has_unsupported_image_extension(path);
}

InputPlace recognise_photos(const std::vector<fs::path>& inputs) {
  InputPlace place{existing_input(inputs.front()).parent_path(), {}, false, {}, &photo_layout()};
  for (const fs::path& input : inputs) {
    const fs::path file = existing_input(input);
    if (is_folder(file) || has_video_extension(file) || is_named_like_a_bag(file)) {
      throw InputError(input, "is not an image, so it cannot be one of a set of photos", "Give it as the only input");
    }
    // A shell's wildcard also matches notes and sidecar files.
    if (is_named_like_an_image(file)) place.files.push_back(file);
    while (*file.lexically_relative(place.folder).begin() == "..") place.folder = place.folder.parent_path();
  }
  if (place.files.empty()) throw InputError(inputs.front(), "is not an image, a video or a bag", kInputKinds);
  return place;
}

}  // namespace

fs::path InputPlace::own_file(const char* name) const {
  return (frames_folder.empty() || is_plain_file(folder / name) ? folder : frames_folder) / name;
}

InputPlace recognise_input(const std::vector<fs::path>& inputs, const InputOptions& options) {
  if (inputs.empty()) throw InputError(std::string("There is no input. ") + kInputKinds + ".");
  const fs::path first = existing_input(inputs.front());
  if (inputs.size() > 1) return recognise_photos(inputs);
  for (const auto& layout : kLayouts) {
    if (std::optional<InputPlace> place = layout().recognise(first, options)) {
      place->layout = &layout();
      return std::move(*place);
    }
  }
  if (is_folder(first)) throw InputError(first, "holds no images", kInputKinds);
  return recognise_photos(inputs);
}

Listing list_input(const InputPlace& place, const InputOptions& options, const Calibration& calibration) {
  Listing listing = place.layout->list(place, options, calibration);
  listing.recording.layout = place.layout->name;
  listing.recording.is_sequence |= place.layout->images != Layout::Images::kPhotos;
  return listing;
}

}  // namespace cairn
