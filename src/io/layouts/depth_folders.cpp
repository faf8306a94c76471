// Colour and depth images without lists.
#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/images/depth_file.h"
#include "io/layouts/frame_lists.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

struct ColourAndDepth {
  std::vector<fs::path> colour;
  std::vector<fs::path> depth;
};

bool has_depth_extension(const fs::path& file) {
  constexpr std::array kExtensions = {".png", ".pgm", ".tif", ".tiff", ".exr", ".npy"};
  return std::ranges::count(kExtensions, lower_case_extension(file)) > 0;
}

bool is_named_with(const fs::path& file, std::initializer_list<const char*> words) {
  return std::ranges::any_of(words, [name = to_lower(file.stem().string())](const char* word) {
    return name.find(word) != std::string::npos;
  });
}

fs::path first_sub_folder(const fs::path& folder, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (fs::path found = sub_folder_named(folder, name); !found.empty()) return found;
  }
  return {};
}

/// Arrays are often saved beside a picture of them for people.
void keep_exactest_kind(std::vector<fs::path>& depth) {
  const auto is_picture = [](const fs::path& file) { return has_image_extension(file); };
  if (!std::ranges::all_of(depth, is_picture)) std::erase_if(depth, is_picture);
}

/// In folders of their own, or beside each other with "depth" in the names, as in 7-Scenes and Replica.
ColourAndDepth colour_and_depth_in(const fs::path& folder) {
  const fs::path colour = first_sub_folder(folder, {"color", "colour", "rgb", "images", "image", "frames"});
  const fs::path depth = first_sub_folder(folder, {"depth", "depths", "depth_images"});
  ColourAndDepth files;
  if (!colour.empty() && !depth.empty()) {
    files = {entries_where(colour, has_image_extension), entries_where(depth, has_depth_extension)};
  } else {
    for (const fs::path& file : visible_entries(folder)) {
      if (is_named_with(file, {"depth"}) ? has_depth_extension(file) : has_image_extension(file))
        (is_named_with(file, {"depth"}) ? files.depth : files.colour).push_back(file);
    }
    const auto is_other = [](const fs::path& file) { return !is_named_with(file, {"color", "colour", "rgb"}); };
    if (!std::ranges::all_of(files.colour, is_other)) std::erase_if(files.colour, is_other);
  }
  keep_exactest_kind(files.depth);
  return files;
}

/// A few depth images among many photos make no depth recording, and neither do pictures of depth.
bool holds_depth_recording(const fs::path& folder) {
  if (!is_folder(folder)) return false;
  const auto [colour, depth] = colour_and_depth_in(folder);
  if (colour.empty() || 2 * depth.size() < colour.size()) return false;
  return std::ranges::any_of(std::array{depth.front(), depth[depth.size() / 2]}, [](const fs::path& file) {
    try {
      return !read_depth_file(file).units.empty();
    } catch (const InputError&) {
      return !has_image_extension(file);  // Which is then refused with its cause.
    }
  });
}

std::optional<InputPlace> recognise_depth_folders(const fs::path& folder, const InputOptions& options) {
  if (options.predates_bags || !is_folder(folder)) return std::nullopt;
  if (holds_depth_recording(folder)) return InputPlace{folder, {}, true, folder};
  if (!entries_where(folder, has_image_extension).empty()) return std::nullopt;
  const std::vector<fs::path> within = entries_where(folder, holds_depth_recording);
  if (within.size() > 1)
    throw InputError(folder, "holds several depth recordings", "Give one of them, or each as an input of its own");
  return within.empty() ? std::nullopt : std::optional(InputPlace{folder, {}, true, within[0]});
}

/// None unless all are named after their times.
StampedFiles stamped_by_names(const std::vector<fs::path>& files) {
  const std::vector<std::int64_t> times_ns = times_in_names({files.begin(), files.end()});
  StampedFiles stamped;
  for (std::size_t i = 0; i < times_ns.size(); ++i) stamped.files.push_back({times_ns[i], files[i]});
  return stamped;
}

Listing list_depth_folders(const InputPlace& place, const InputOptions& /*options*/,
                           const Calibration& /*calibration*/) {
  const auto [colour, depth] = colour_and_depth_in(place.frames_folder);
  const StampedFiles stamped_colour = stamped_by_names(colour);
  const StampedFiles stamped_depth = stamped_by_names(depth);
  const bool is_stamped = !stamped_colour.files.empty() && !stamped_depth.files.empty();
  const auto partners = is_stamped ? std::vector<fs::path>(colour.size()) : partners_by_name(colour, depth);
  if (!partners) {
    throw InputError(
        place.folder,
        fmt::format("has {} colour and {} depth images, whose names do not pair up", colour.size(), depth.size()),
        "Give both images of a frame the same number");
  }
  Listing listing;
  listing.has_depth = true;
  for (std::size_t i = 0; i < colour.size(); ++i) {
    const StampedFile* nearest =
        is_stamped ? stamped_depth.nearest(stamped_colour.files[i].time_ns, kDepthToleranceNs) : nullptr;
    listing.recording.frames.push_back(
        {0, {image_within(place, 0, colour[i])}, nearest != nullptr ? nearest->file : (*partners)[i], {}});
  }
  // Seconds with a fraction, in a folder called rgb, are TUM's names.
  if (is_stamped && colour[0].parent_path().filename() == "rgb" && colour[0].stem().has_extension())
    listing.usual_depth_units_per_m = kTumDepthUnitsPerM;
  set_folder_times(place, true, listing);
  return listing;
}

/// Its extrinsics take each camera's points to the rig.
Calibration read_scannet_calibration(const fs::path& folder, InputCalibration& input) {
  const auto rig_from_own = [&](const char* name) {
    if (!is_plain_file(folder / name)) return Rigid3{};
    input.files.push_back(folder / name);
    const Table table(folder / name);
    if (table.size() < 3) throw InputError(table.path(), "is not a 4 x 4 matrix", "Export the scan again");
    Eigen::Matrix<double, 3, 4> matrix;
    for (int i = 0; i < 12; ++i) matrix(i / 4, i % 4) = table[i / 4].number(i % 4);
    return Rigid3{Quat(nearest_rotation(matrix.leftCols<3>())).normalized(), matrix.col(3)};
  };
  Calibration calibration = input.read(folder / "intrinsic_color.txt");
  const Calibration depth = input.read(folder / "intrinsic_depth.txt");
  if (depth.cameras.empty() || calibration.cameras.empty()) return calibration;
  calibration.depth_camera = {depth.cameras[0].intrinsics,
                              rig_from_own("extrinsic_depth.txt").inverse() * rig_from_own("extrinsic_color.txt")};
  calibration.depth_units_per_m = 1000;
  return calibration;
}

}  // namespace

Calibration read_depth_recording_calibration(const InputPlace& place, const InputOptions& /*options*/,
                                             InputCalibration& input) {
  for (const char* name :
       {"K.txt", "camera-intrinsics.txt", "cam_K.txt", "intrinsics.txt", "intrinsic.json", "camera_intrinsic.json"}) {
    if (is_plain_file(place.own_file(name))) return input.read(place.own_file(name));
  }
  // 7-Scenes, as 3DMatch keeps it, has one for all of a scene's sequences.
  if (const fs::path shared = place.folder.parent_path() / "camera-intrinsics.txt"; is_plain_file(shared))
    return input.read(shared);
  return read_scannet_calibration((place.frames_folder.empty() ? place.folder : place.frames_folder) / "intrinsic",
                                  input);
}

const Layout& depth_folder_layout() {
  static const Layout kLayout{.name = "depth-folders",
                              .is_data_set = true,
                              .recognise = recognise_depth_folders,
                              .list = list_depth_folders,
                              .read_calibration = read_depth_recording_calibration};
  return kLayout;
}

}  // namespace cairn
