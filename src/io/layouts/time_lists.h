#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "io/table.h"

namespace cairn {

/// Decides the unit of frame times that nothing else speaks for.
constexpr double kLongestFrameStepS = 4;

/// The unit that the header names if the stamps are whole numbers, since a clock that counts from power-on can look
/// like dates in another unit. Otherwise the detected one.
TimeUnit list_time_unit(const Table& table, std::size_t column, double longest_step_s);

/// One time a row, rising strictly.
std::vector<std::int64_t> read_frame_times(const std::filesystem::path& path);

struct StampedFile {
  std::int64_t time_ns = 0;
  std::filesystem::path file;
};

struct StampedFiles {
  std::vector<StampedFile> files;  ///< Times rise strictly.
  std::size_t repeats = 0;         ///< Rows dropped for repeating a time.

  /// The file nearest in time, if it is within `tolerance_ns`.
  const StampedFile* nearest(std::int64_t time_ns, std::int64_t tolerance_ns) const;
};

/// Rows of a time and a file's path, which starts from `folder`.
StampedFiles read_stamped_files(const std::filesystem::path& list, const std::filesystem::path& folder);

}  // namespace cairn
