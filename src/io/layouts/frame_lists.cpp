#include "io/layouts/frame_lists.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/datasets/file_search.h"
#include "io/text/numbers.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::string digits_in_name(const fs::path& file) {
  std::string digits = file.stem().string();
  std::erase_if(digits, [](char c) { return c < '0' || c > '9'; });
  return digits;
}

}  // namespace

ImageSource image_within(const InputPlace& place, int camera, const fs::path& file) {
  return {camera, name_within(place.folder, file), file};
}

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

std::map<std::int64_t, fs::path> numbered_images(const fs::path& folder) {
  std::map<std::int64_t, fs::path> images;
  if (!is_folder(folder)) return images;
  for (const fs::path& file : visible_entries(folder)) {
    const std::optional<std::int64_t> number = parse_scaled(file.stem().string(), 0);
    if (number && *number >= 0 && has_image_extension(file)) images.emplace(*number, file);
  }
  return images;
}

std::vector<std::int64_t> times_in_names(const std::vector<std::string>& names) {
  const std::optional<Table> numbers = numbers_in_names(names);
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

void set_folder_times(const InputPlace& place, bool may_use_names, Listing& listing) {
  std::vector<FrameSource>& frames = listing.recording.frames;
  std::vector<std::int64_t> times_ns;
  if (const fs::path file = place.own_file("times.txt"); place.owns_folder && is_plain_file(file)) {
    times_ns = read_frame_times(file);
    listing.recording.other_files.push_back(file);
    if (times_ns.size() != frames.size()) {
      throw InputError(file, fmt::format("has {} times for {} frames", times_ns.size(), frames.size()),
                       "Give one time for each frame, or remove the file");
    }
  } else if (may_use_names) {
    times_ns = times_in_names(first_image_names(frames));
  }
  listing.has_clock = !times_ns.empty();
  listing.recording.is_sequence |= listing.has_clock;
  for (int i = 0; i < count_of(frames); ++i) frames[i].time_ns = listing.has_clock ? times_ns[i] : i * kNsPerSecond;
}

std::optional<std::vector<fs::path>> partners_by_name(const std::vector<fs::path>& first,
                                                      const std::vector<fs::path>& second) {
  std::map<std::string, fs::path> second_by_digits;
  for (const fs::path& file : second) second_by_digits[digits_in_name(file)] = file;
  const bool digits_differ = second_by_digits.size() == second.size();
  std::vector<fs::path> partners;
  partners.reserve(first.size());
  for (const fs::path& file : first) partners.push_back(second_by_digits[digits_in_name(file)]);
  const std::size_t paired = first.size() - std::ranges::count(partners, fs::path());
  if (second.empty() || (digits_differ && 2 * paired > std::min(first.size(), second.size()))) return partners;
  return first.size() == second.size() ? std::optional(second) : std::nullopt;
}

}  // namespace cairn
