// Inputs that list their frames: KITTI odometry, ASL folders (EuRoC, TUM-VI) and TUM RGB-D.
#include <fmt/core.h>

#include <map>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/datasets/file_search.h"
#include "io/datasets/listing.h"
#include "io/datasets/time_lists.h"
#include "io/text/numbers.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t kStereoToleranceNs = 3'000'000;
/// A little over half the period of an unsynchronised 30 Hz sensor, so that a depth image is nearly always this close.
constexpr std::int64_t kDepthToleranceNs = 20'000'000;
constexpr std::int64_t kKittiPeriodNs = 100'000'000;

/// The images of image_N by frame number.
std::map<std::int64_t, fs::path> numbered_kitti_images(const fs::path& folder) {
  std::map<std::int64_t, fs::path> images;
  if (!is_folder(folder)) return images;
  for (const fs::path& file : visible_entries(folder)) {
    const std::optional<std::int64_t> number = parse_scaled(file.stem().string(), 0);
    if (number && *number >= 0 && has_image_extension(file)) images.emplace(*number, file);
  }
  return images;
}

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

Listing empty_sequence(const char* layout) {
  Listing listing;
  listing.recording.layout = layout;
  listing.recording.is_sequence = true;
  return listing;
}

/// Empty if the list is not there.
StampedFiles read_sensor_list(const InputPlace& place, const std::string& list, const std::string& folder,
                              Listing& listing) {
  if (!is_plain_file(place.folder / list)) return {};
  StampedFiles listed = read_stamped_files(place.folder / list, place.folder / folder);
  listing.recording.other_files.push_back(place.folder / list);
  if (listed.repeats > 0) {
    listing.warnings.push_back(fmt::format("Rows of {} dropped for repeating a time: {}", list, listed.repeats));
  }
  return listed;
}

void add_first_camera(const InputPlace& place, const std::string& list, const std::string& folder, Listing& listing) {
  for (const StampedFile& listed : read_sensor_list(place, list, folder, listing).files) {
    FrameSource& frame = listing.recording.frames.emplace_back();
    frame.time_ns = listed.time_ns;
    frame.images.push_back(image_within(place, 0, listed.file));
  }
  if (listing.recording.frames.empty()) {
    throw InputError(place.folder / list, "lists no images", "Give rows of a time and a file name");
  }
}

}  // namespace

int first_kitti_camera(const fs::path& folder) { return is_folder(folder / "image_0") ? 0 : 2; }

Listing list_kitti(const InputPlace& place) {
  const int first = first_kitti_camera(place.folder);
  const fs::path folders[] = {place.folder / fmt::format("image_{}", first),
                              place.folder / fmt::format("image_{}", first + 1)};
  const std::map<std::int64_t, fs::path> images[] = {numbered_kitti_images(folders[0]),
                                                     numbered_kitti_images(folders[1])};
  if (images[0].empty()) throw InputError(folders[0], "holds no numbered images", "Unpack the data set's images there");
  Listing listing = empty_sequence("kitti");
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

int asl_camera_count(const fs::path& folder, const InputOptions& options) {
  int count = 2;
  while (!options.predates_large_rigs && is_plain_file(folder / fmt::format("cam{}/data.csv", count))) ++count;
  return count;
}

Listing list_asl(const InputPlace& place, const InputOptions& options) {
  Listing listing = empty_sequence("euroc");
  add_first_camera(place, "cam0/data.csv", "cam0/data", listing);
  for (int camera = 1; camera < asl_camera_count(place.folder, options); ++camera) {
    const StampedFiles own =
        read_sensor_list(place, fmt::format("cam{}/data.csv", camera), fmt::format("cam{}/data", camera), listing);
    for (FrameSource& frame : listing.recording.frames) {
      const StampedFile* partner = own.nearest(frame.time_ns, kStereoToleranceNs);
      if (partner != nullptr && count_of(frame.images) == camera)
        frame.images.push_back(image_within(place, camera, partner->file));
    }
    const int listed = static_cast<int>(listing.recording.rig_size());
    if (own.files.empty() || listed > camera) continue;
    listing.warnings.push_back(
        listed < camera ? fmt::format("cam{} is not used, because cam{} is not.", camera, listed)
                        : fmt::format("cam{} is not used: none of its times is within {} ms of one of cam0's.", camera,
                                      kStereoToleranceNs / 1'000'000));
  }
  if (const fs::path imu = place.folder / "imu0" / "data.csv"; is_plain_file(imu)) listing.imu_file = imu;
  return listing;
}

Listing list_tum_rgbd(const InputPlace& place) {
  Listing listing = empty_sequence("tum-rgbd");
  add_first_camera(place, "rgb.txt", "", listing);
  const StampedFiles depth = read_sensor_list(place, "depth.txt", "", listing);
  for (FrameSource& frame : listing.recording.frames) {
    if (const StampedFile* partner = depth.nearest(frame.time_ns, kDepthToleranceNs)) frame.depth_file = partner->file;
  }
  listing.has_depth = !depth.files.empty();
  return listing;
}

}  // namespace cairn
