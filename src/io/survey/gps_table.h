#pragma once

#include <filesystem>
#include <optional>

#include "io/text/table.h"
#include "scene/recording.h"
#include "scene/trajectory.h"

namespace cairn {

struct GpsTable {
  std::optional<GpsFix> origin;  ///< Unless the table is on a map grid.
  Trajectory positions;          ///< East, north and up; with names or with times.
  /// The same rows, with MeasuredPosition's sigma_m, height_sigma_m and has_height in place of x, y and z.
  Trajectory qualities;
};

/// A table of image names or times, whose header titles a latitude and a longitude, or an easting and a northing; and
/// perhaps a height and accuracies. Rows without a fix are left out. Nothing for any other file.
std::optional<GpsTable> read_gps_table(const std::filesystem::path& path);

/// Degrees become metres from `origin`, or else from the central fix.
std::optional<GpsTable> read_gps_table(const Table& table, const std::optional<GpsFix>& origin);

}  // namespace cairn
