// Inputs without lists: photos, a folder of frames, left and right folders, a video.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/datasets/file_search.h"
#include "io/datasets/listing.h"
#include "io/datasets/masks.h"
#include "io/datasets/time_lists.h"
#include "io/images/video_file.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// The times in names like "1403636584763555584.png"; none if a name is no time, or the names only count frames.
std::vector<std::int64_t> times_in_frame_names(const std::vector<FrameSource>& frames) {
  const std::optional<Table> numbers = numbers_in_names(first_image_names(frames));
  if (!numbers) return {};
  const Table& table = *numbers;
  const DetectedTimeUnit unit = table.time_unit(0, kLongestFrameStepS);
  const bool has_fractions = table[table.size() - 1].text(0).find('.') != std::string_view::npos;
  if (unit.is_guess && unit.unit != TimeUnit::kNanoseconds && !has_fractions) return {};
  std::vector<std::int64_t> times_ns;
  for (const TableRow& row : table) times_ns.push_back(row.time_ns(0, unit.unit));
  if (std::ranges::adjacent_find(times_ns, std::greater_equal()) != times_ns.end()) return {};
  return times_ns;
}

/// Frames take their times from a times.txt beside them; for an IMU's sake, from their names; or else their index.
void set_folder_times(const InputPlace& place, const InputOptions& options, Listing& listing) {
  std::vector<FrameSource>& frames = listing.recording.frames;
  std::vector<std::int64_t> times_ns;
  if (const fs::path file = place.own_file("times.txt"); place.owns_folder && is_plain_file(file)) {
    times_ns = read_frame_times(file);
    listing.recording.other_files.push_back(file);
    if (times_ns.size() != frames.size()) {
      throw InputError(file, fmt::format("has {} times for {} frames", times_ns.size(), frames.size()),
                       "Give one time for each frame, or remove the file");
    }
  } else if (!options.imu_file.empty()) {
    times_ns = times_in_frame_names(frames);
  }
  listing.has_clock = !times_ns.empty();
  listing.recording.is_sequence |= listing.has_clock;
  for (int i = 0; i < count_of(frames); ++i) frames[i].time_ns = listing.has_clock ? times_ns[i] : i * kNsPerSecond;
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
  if (drop_depth_images(place.folder, files)) {
    listing.warnings.emplace_back(
        "The depth folder is not used. List its images in depth.txt and the others in rgb.txt.");
  }
  return files;
}

std::string digits_in_name(const fs::path& file) {
  std::string digits = file.stem().string();
  std::erase_if(digits, [](char c) { return c < '0' || c > '9'; });
  return digits;
}

/// Each left image's partner, or an empty path: by the digits in their names where those agree, otherwise by order.
std::vector<fs::path> right_partners(const std::vector<fs::path>& left, const std::vector<fs::path>& right,
                                     const fs::path& folder) {
  std::map<std::string, fs::path> right_by_digits;
  for (const fs::path& file : right) right_by_digits[digits_in_name(file)] = file;
  const bool digits_differ = right_by_digits.size() == right.size();
  std::vector<fs::path> partners;
  partners.reserve(left.size());
  for (const fs::path& file : left) partners.push_back(right_by_digits[digits_in_name(file)]);
  const std::size_t paired = left.size() - std::ranges::count(partners, fs::path());
  if (right.empty() || (digits_differ && 2 * paired > std::min(left.size(), right.size()))) return partners;
  if (left.size() == right.size()) return right;
  throw InputError(
      folder, fmt::format("has {} left and {} right images, whose names do not pair up", left.size(), right.size()),
      "Give both images of a frame the same number");
}

}  // namespace

bool drop_depth_images(const fs::path& folder, std::vector<fs::path>& images) {
  const fs::path depth = sub_folder_named(folder, "depth");
  const auto is_depth = [&](const fs::path& file) { return file.parent_path() == depth; };
  return !std::ranges::all_of(images, is_depth) && std::erase_if(images, is_depth) > 0;
}

Listing list_photos(const InputPlace& place, const InputOptions& options) {
  Listing listing;
  listing.recording.layout = "images";
  for (const fs::path& file : photo_files(place, options, listing)) {
    listing.recording.frames.emplace_back().images = {image_within(place, 0, file)};
  }
  set_folder_times(place, options, listing);
  return listing;
}

Listing list_stereo_folders(const InputPlace& place, const InputOptions& options) {
  const std::vector<fs::path> left = find_images(sub_folder_named(place.folder, "left"));
  if (left.empty()) throw InputError(place.folder, "has no images in its left folder", "Put the left images there");
  const std::vector<fs::path> right =
      right_partners(left, find_images(sub_folder_named(place.folder, "right")), place.folder);
  Listing listing;
  listing.recording.layout = "stereo-folders";
  listing.recording.is_sequence = true;
  for (std::size_t i = 0; i < left.size(); ++i) {
    FrameSource& frame = listing.recording.frames.emplace_back();
    frame.images.push_back(image_within(place, 0, left[i]));
    if (!right[i].empty()) frame.images.push_back(image_within(place, 1, right[i]));
  }
  set_folder_times(place, options, listing);
  return listing;
}

Listing list_video(const InputPlace& place) {
  const fs::path& file = place.files.front();
  const VideoFile video(file);
  Listing listing;
  listing.recording.layout = "video";
  listing.recording.is_sequence = true;
  for (int i = 0; i < count_of(video.times_ns()); ++i) {
    FrameSource& frame = listing.recording.frames.emplace_back();
    frame.time_ns = video.times_ns()[i];
    frame.images.push_back({0, fmt::format("{:06}.png", i), file, i, video.header().exif.orientation});
  }
  const Camera size{.width = video.header().width, .height = video.header().height};
  listing.recording.cameras.push_back({size, {}});
  return listing;
}

}  // namespace cairn
