// The drives of KITTI's raw data, rectified (sync) or not (extract).
#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/images/image_file.h"
#include "io/layouts/frame_lists.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

fs::path kitti_raw_camera_folder(const fs::path& drive, int camera) { return drive / fmt::format("image_0{}", camera); }

bool has_kitti_raw_camera(const fs::path& drive, int camera) {
  return is_plain_file(kitti_raw_camera_folder(drive, camera) / "timestamps.txt") &&
         is_folder(kitti_raw_camera_folder(drive, camera) / "data");
}

bool is_kitti_drive(const fs::path& folder) {
  return has_kitti_raw_camera(folder, 0) || has_kitti_raw_camera(folder, 2);
}

std::optional<InputPlace> recognise_kitti_raw(const fs::path& folder, const InputOptions& options) {
  if (options.predates_bags) return std::nullopt;
  if (is_kitti_drive(folder)) return InputPlace{folder};
  const std::vector<fs::path> drives = entries_where(folder, is_kitti_drive);
  if (drives.size() > 1) throw InputError(folder, "holds several KITTI drives", "Give one of them");
  return drives.empty() ? std::nullopt : std::optional(InputPlace{drives[0]});
}

int first_kitti_raw_camera(const InputPlace& place) { return has_kitti_raw_camera(place.folder, 0) ? 0 : 2; }

Listing list_kitti_raw(const InputPlace& place, const InputOptions& /*options*/, const Calibration& /*calibration*/) {
  const int first = first_kitti_raw_camera(place);
  const fs::path folder = kitti_raw_camera_folder(place.folder, first);
  const std::vector<std::optional<std::int64_t>> times_ns = read_dates(folder / "timestamps.txt");
  const std::map<std::int64_t, fs::path> right =
      numbered_images(kitti_raw_camera_folder(place.folder, first + 1) / "data");
  Listing listing;
  listing.recording.other_files.push_back(folder / "timestamps.txt");
  std::vector<FrameSource>& frames = listing.recording.frames;
  std::size_t untimed = 0;
  for (const auto& [number, file] : numbered_images(folder / "data")) {
    const std::optional<std::int64_t> time_ns = number < std::ssize(times_ns) ? times_ns[number] : std::nullopt;
    if (!time_ns || (!frames.empty() && *time_ns <= frames.back().time_ns)) {
      ++untimed;
      continue;
    }
    frames.push_back({*time_ns, {image_within(place, 0, file)}, {}, {}});
    if (right.contains(number)) frames.back().images.push_back(image_within(place, 1, right.at(number)));
  }
  if (frames.empty()) throw InputError(folder, "holds no numbered images with times", "Unpack the whole drive");
  if (untimed > 0)
    listing.warnings.push_back(
        fmt::format("Images left out because timestamps.txt has no rising time for them: {}.", untimed));
  return listing;
}

/// The calibrations are those of a day, and lie beside its drives.
fs::path kitti_day_file(const InputPlace& place, const char* name) {
  return is_plain_file(place.folder / name) ? place.folder / name : place.folder.parent_path() / name;
}

Calibration read_kitti_day_calibration(const InputPlace& place, const InputOptions& /*options*/,
                                       InputCalibration& input) {
  const int first = first_kitti_raw_camera(place);
  Calibration calibration = input.read(kitti_day_file(place, "calib_cam_to_cam.txt"), first);
  const std::map<std::int64_t, fs::path> images =
      numbered_images(kitti_raw_camera_folder(place.folder, first) / "data");
  if (images.empty() || calibration.cameras.empty()) return calibration;
  const ImageHeader header = read_image_header(images.begin()->second);
  calibration.choose_size(header.width, header.height);
  return calibration;
}

/// Of calib_imu_to_velo.txt or calib_velo_to_cam.txt.
Rigid3 read_kitti_mounting(const fs::path& file) {
  const Table table(file);
  return {Quat(nearest_rotation(Mat3(labelled_numbers(table, "R:", 9).data()).transpose())).normalized(),
          Vec3(labelled_numbers(table, "T:", 3).data())};
}

Rigid3 oxts_from_camera(const fs::path& file, const std::string& format, const InputPlace& place,
                        const InputOptions& options) {
  if (format != "oxts") return {};
  const std::optional<Rigid3> camera0_from_rig = read_input_calibration(place, options).calibration.body_from_rig;
  if (!camera0_from_rig)
    throw InputError(file, "holds poses of the OXTS unit, and nothing places the camera",
                     "Put the day's calibration files beside the drive");
  const Rigid3 camera0_from_oxts = read_kitti_mounting(kitti_day_file(place, "calib_velo_to_cam.txt")) *
                                   read_kitti_mounting(kitti_day_file(place, "calib_imu_to_velo.txt"));
  return camera0_from_oxts.inverse() * *camera0_from_rig;
}

}  // namespace

const Layout& kitti_raw_layout() {
  static const Layout kLayout{
      .name = "kitti-raw",
      .is_data_set = true,
      .recognise = recognise_kitti_raw,
      .list = list_kitti_raw,
      .read_calibration = read_kitti_day_calibration,
      .first_camera = first_kitti_raw_camera,
      .truth_files = [](const InputPlace& place) { return std::vector{place.folder / "oxts" / "timestamps.txt"}; },
      .tracked_from_camera = oxts_from_camera};
  return kLayout;
}

}  // namespace cairn
