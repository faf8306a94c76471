// Colour and depth images that lists name, as in TUM's RGB-D benchmark.
#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "io/layouts/frame_lists.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// What TUM's associate.py prints; or an empty path.
fs::path associations_in(const fs::path& folder) {
  for (const char* name : {"associations.txt", "association.txt", "associate.txt"}) {
    if (is_plain_file(folder / name)) return folder / name;
  }
  return {};
}

std::optional<InputPlace> recognise_tum_rgbd(const fs::path& folder, const InputOptions& options) {
  const bool is_listed =
      is_plain_file(folder / "rgb.txt") || (!options.predates_bags && !associations_in(folder).empty());
  return is_listed ? std::optional(InputPlace{folder}) : std::nullopt;
}

/// Rows of two times and files, of which either may be the depth's.
void add_associated_frames(const InputPlace& place, const fs::path& list, Listing& listing) {
  constexpr const char* kRowLayout = "time, colour image, time, depth image";
  const Table table(list);
  if (table.empty()) throw InputError(list, "lists no images", fmt::format("Give rows of {}", kRowLayout));
  table[0].require(4, kRowLayout);
  const auto names_depth = [&](std::size_t column) {
    return to_lower(table[0].text(column)).find("depth") != std::string::npos;
  };
  const std::size_t colour = names_depth(1) && !names_depth(3) ? 2 : 0;
  const TimeUnit unit = list_time_unit(table, colour, kLongestFrameStepS);
  std::vector<FrameSource>& frames = listing.recording.frames;
  for (const TableRow& row : table) {
    row.require(4, kRowLayout);
    const auto file = [&](std::size_t column) { return place.folder / replace_all(row.text(column), "\\", "/"); };
    frames.push_back({row.time_ns(colour, unit), {image_within(place, 0, file(colour + 1))}, file(3 - colour), {}});
  }
  if (const std::size_t repeats = sort_dropping_repeated_times(frames); repeats > 0)
    listing.warnings.push_back(
        fmt::format("Rows of {} dropped for repeating a time: {}", list.filename().string(), repeats));
  listing.recording.other_files.push_back(list);
  listing.has_depth = true;
}

Listing list_tum_rgbd(const InputPlace& place, const InputOptions& /*options*/, const Calibration& /*calibration*/) {
  Listing listing;
  listing.usual_depth_units_per_m = kTumDepthUnitsPerM;
  if (!is_plain_file(place.folder / "rgb.txt")) {
    add_associated_frames(place, associations_in(place.folder), listing);
    return listing;
  }
  add_first_camera(place, "rgb.txt", "", listing);
  const StampedFiles depth = read_sensor_list(place, "depth.txt", "", listing);
  for (FrameSource& frame : listing.recording.frames) {
    if (const StampedFile* partner = depth.nearest(frame.time_ns, kDepthToleranceNs)) frame.depth_file = partner->file;
  }
  listing.has_depth = !depth.files.empty();
  return listing;
}

/// The comments at the top of rgb.txt name the recording, and with it the camera: "rgbd_dataset_freiburg1_...".
Calibration read_tum_preset(const fs::path& folder) {
  if (!is_plain_file(folder / "rgb.txt")) return {};
  const std::string text = read_text(folder / "rgb.txt");
  constexpr std::string_view kSite = "freiburg";
  const std::size_t site = text.find(kSite);
  const std::string preset = site == std::string::npos ? "" : "tum-fr" + text.substr(site + kSite.size(), 1);
  return is_calibration_preset(preset) ? read_calibration(preset) : Calibration{};
}

Calibration read_tum_calibration(const InputPlace& place, const InputOptions& options, InputCalibration& input) {
  const Calibration preset = read_tum_preset(place.folder);
  return preset.cameras.empty() && !options.predates_bags ? read_depth_recording_calibration(place, options, input)
                                                          : preset;
}

}  // namespace

const Layout& tum_rgbd_layout() {
  static const Layout kLayout{.name = "tum-rgbd",
                              .is_data_set = true,
                              .recognise = recognise_tum_rgbd,
                              .list = list_tum_rgbd,
                              .read_calibration = read_tum_calibration};
  return kLayout;
}

}  // namespace cairn
