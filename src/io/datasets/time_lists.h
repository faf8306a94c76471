#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <vector>

#include "io/text/table.h"

namespace cairn {

/// The unit that the header names if the stamps are whole numbers, since a clock that counts from power-on can look
/// like dates in another unit. Otherwise the detected one.
TimeUnit list_time_unit(const Table& table, std::size_t column, double longest_step_s);

/// A table with one time a row. In a single column, a comma can only be a decimal mark.
Table read_times_table(const std::filesystem::path& path);

/// A row for each image, with its name less folders and extension. Nothing if one of those is no number.
std::optional<Table> numbers_in_names(const std::vector<std::string>& names);

/// One time a row, rising strictly.
std::vector<std::int64_t> read_frame_times(const std::filesystem::path& path);

/// Lines such as "2011-09-26 13:02:25.964389445", taken as UTC. Nothing for an empty line.
std::vector<std::optional<std::int64_t>> read_dates(const std::filesystem::path& path);

/// Sorts by `time_ns`, keeps the first of each time, and returns how many went.
template <typename Stamped>
std::size_t sort_dropping_repeated_times(std::vector<Stamped>& items) {
  std::ranges::stable_sort(items, {}, &Stamped::time_ns);
  const std::size_t count = items.size();
  const auto is_repeat = [](const Stamped& a, const Stamped& b) { return a.time_ns == b.time_ns; };
  items.erase(std::unique(items.begin(), items.end(), is_repeat), items.end());
  return count - items.size();
}

/// Of items in time order, the nearest to a time if that is within `tolerance_ns`; or null.
template <typename Stamped>
const Stamped* nearest_in_time(const std::vector<Stamped>& items, std::int64_t time_ns, std::int64_t tolerance_ns) {
  const auto distance_ns = [&](const Stamped& item) { return std::abs(item.time_ns - time_ns); };
  const auto first = std::ranges::lower_bound(items, time_ns - tolerance_ns, {}, &Stamped::time_ns);
  const auto last = std::ranges::upper_bound(items, time_ns + tolerance_ns, {}, &Stamped::time_ns);
  return first == last ? nullptr : &*std::ranges::min_element(first, last, {}, distance_ns);
}

struct StampedFile {
  std::int64_t time_ns = 0;
  std::filesystem::path file;
};

struct StampedFiles {
  std::vector<StampedFile> files;  ///< Times rise strictly.
  std::size_t repeats = 0;         ///< Rows dropped for repeating a time.

  const StampedFile* nearest(std::int64_t time_ns, std::int64_t tolerance_ns) const {
    return nearest_in_time(files, time_ns, tolerance_ns);
  }
};

/// Rows of a time and a file's path, which starts from `folder`.
StampedFiles read_stamped_files(const std::filesystem::path& list, const std::filesystem::path& folder);

}  // namespace cairn
