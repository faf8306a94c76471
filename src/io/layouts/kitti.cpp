// KITTI's odometry benchmark.
#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/layouts/frame_lists.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t kKittiPeriodNs = 100'000'000;

bool is_kitti_sequence(const fs::path& folder) {
  return (is_folder(folder / "image_0") || is_folder(folder / "image_2")) &&
         (is_plain_file(folder / "times.txt") || is_plain_file(folder / "calib.txt"));
}

std::optional<InputPlace> recognise_kitti(const fs::path& folder, const InputOptions& /*options*/) {
  if (is_kitti_sequence(folder)) return InputPlace{folder};
  const std::vector<fs::path> sequences = entries_where(folder / "sequences", is_kitti_sequence);
  if (sequences.size() > 1) throw InputError(folder, "holds several KITTI sequences", "Give one sequences/NN folder");
  return sequences.empty() ? std::nullopt : std::optional(InputPlace{sequences[0]});
}

/// 0 for the grey cameras, or 2 if only the colour ones are there.
int first_kitti_camera(const InputPlace& place) { return is_folder(place.folder / "image_0") ? 0 : 2; }

/// By frame number.
std::map<std::int64_t, std::int64_t> kitti_times_ns(const fs::path& file,
                                                    const std::map<std::int64_t, fs::path>& images, Listing& listing) {
  std::map<std::int64_t, std::int64_t> times_ns;
  if (!is_plain_file(file)) {
    listing.warnings.emplace_back("times.txt is missing, so frames are taken to be 0.1 s apart.");
    for (const auto& [number, image] : images) times_ns.emplace(number, times_ns.size() * kKittiPeriodNs);
    return times_ns;
  }
  for (const std::int64_t time_ns : read_frame_times(file)) times_ns.emplace(times_ns.size(), time_ns);
  listing.recording.other_files.push_back(file);
  if (const auto untimed = std::distance(images.lower_bound(times_ns.size()), images.end()); untimed > 0) {
    listing.warnings.push_back(
        fmt::format("Images left out because times.txt ends before them: {}. Complete it.", untimed));
  }
  return times_ns;
}

Listing list_kitti(const InputPlace& place, const InputOptions& /*options*/, const Calibration& /*calibration*/) {
  const int first = first_kitti_camera(place);
  const fs::path folders[] = {place.folder / fmt::format("image_{}", first),
                              place.folder / fmt::format("image_{}", first + 1)};
  const std::map<std::int64_t, fs::path> images[] = {numbered_images(folders[0]), numbered_images(folders[1])};
  if (images[0].empty()) throw InputError(folders[0], "holds no numbered images", "Unpack the data set's images there");
  Listing listing;
  for (const auto& [number, time_ns] : kitti_times_ns(place.folder / "times.txt", images[0], listing)) {
    FrameSource& frame = listing.recording.frames.emplace_back();
    frame.time_ns = time_ns;
    for (int camera = 0; camera < 2 && !images[camera].empty(); ++camera) {
      const auto found = images[camera].find(number);
      const fs::path file =
          found != images[camera].end() ? found->second : folders[camera] / fmt::format("{:06}.png", number);
      frame.images.push_back(image_within(place, camera, file));
    }
  }
  return listing;
}

Calibration read_kitti_sequence_calibration(const InputPlace& place, const InputOptions& /*options*/,
                                            InputCalibration& input) {
  return input.read(place.folder / "calib.txt", first_kitti_camera(place));
}

std::vector<fs::path> kitti_truth_files(const InputPlace& place) {
  const fs::path& folder = place.folder;
  return {folder.parent_path().parent_path() / "poses" / (folder.filename().string() + ".txt"), folder / "poses.txt"};
}

Rigid3 kitti_tracked_from_camera(const fs::path& /*file*/, const std::string& format, const InputPlace& place,
                                 const InputOptions& options) {
  return format == "kitti" ? read_input_calibration(place, options).calibration.body_from_rig.value_or(Rigid3{})
                           : Rigid3{};
}

}  // namespace

const Layout& kitti_layout() {
  static const Layout kLayout{.name = "kitti",
                              .is_data_set = true,
                              .recognise = recognise_kitti,
                              .list = list_kitti,
                              .read_calibration = read_kitti_sequence_calibration,
                              .first_camera = first_kitti_camera,
                              .truth_files = kitti_truth_files,
                              .tracked_from_camera = kitti_tracked_from_camera};
  return kLayout;
}

}  // namespace cairn
