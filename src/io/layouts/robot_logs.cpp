#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/layouts/layout.h"
#include "io/robots/robot_files.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// Such a file, or a folder that has just one.
std::optional<InputPlace> recognise_log(const fs::path& path, bool (*is_log)(const fs::path&)) {
  const bool is_file = !is_folder(path);
  if (is_file && !is_log(path)) return std::nullopt;
  const fs::path folder = is_file ? path.parent_path() : path;
  const std::vector<fs::path> logs = entries_where(folder, is_log);
  if (!is_file && logs.size() != 1) return std::nullopt;
  return InputPlace{folder, {is_file ? path : logs[0]}, logs.size() == 1};
}

bool is_npz(const fs::path& path) { return lower_case_extension(path) == ".npz"; }

template <auto Read>
Listing list_log(const InputPlace& place, const InputOptions& /*options*/, const Calibration& /*calibration*/) {
  Listing listing;
  listing.robot = {Read(place.files[0], listing.warnings)};
  return listing;
}

std::optional<InputPlace> recognise_sightings(const fs::path& path, const InputOptions& /*options*/) {
  const std::vector files{path / "odometry.csv", path / "sightings.csv"};
  const bool lacks_only_odometry = is_plain_file(files[1]) && find_images(path).empty();
  return lacks_only_odometry || std::ranges::all_of(files, is_plain_file) ? std::optional(InputPlace{path, files})
                                                                          : std::nullopt;
}

Listing list_sightings(const InputPlace& place, const InputOptions& /*options*/, const Calibration& /*calibration*/) {
  Listing listing;
  listing.robot = {read_sighting_log(place.files[0], place.files[1], listing.warnings)};
  return listing;
}

}  // namespace

const Layout& carmen_layout() {
  static const Layout kLayout{
      .name = "carmen",
      .recognise = [](const fs::path& path,
                      const InputOptions& /*options*/) { return recognise_log(path, looks_like_carmen); },
      .list = list_log<read_carmen>};
  return kLayout;
}

const Layout& velocity_layout() {
  static const Layout kLayout{
      .name = "velocities",
      .recognise = [](const fs::path& path, const InputOptions& /*options*/) { return recognise_log(path, is_npz); },
      .list = list_log<read_velocity_log>};
  return kLayout;
}

const Layout& sighting_layout() {
  static const Layout kLayout{.name = "sightings", .recognise = recognise_sightings, .list = list_sightings};
  return kLayout;
}

}  // namespace cairn
