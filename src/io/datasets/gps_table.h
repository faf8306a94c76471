#pragma once

#include <filesystem>
#include <optional>

#include "scene/recording.h"
#include "scene/trajectory.h"

namespace cairn {

struct GpsTable {
  GpsFix origin;
  Trajectory positions;  ///< East, north and up from the origin; with names or with times.
};

/// A table of image names or times, whose header titles a latitude, a longitude and perhaps an altitude. Rows
/// without a fix are left out. Nothing for any other file.
std::optional<GpsTable> read_gps_table(const std::filesystem::path& path);

}  // namespace cairn
