#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "io/text/time_unit.h"
#include "scene/recording.h"
#include "scene/trajectory.h"

namespace cairn {

/// Whatever is left unset is detected.
struct TrajectoryReadOptions {
  std::optional<TimeUnit> time_unit;
  std::filesystem::path times_file;  ///< One time for each pose, for a file that has none.
  std::optional<GpsFix> origin{};    ///< For latitudes and longitudes.
};

/// A trajectory and how its file was understood.
struct TrajectoryFile {
  Trajectory trajectory;
  /// "tum", "euroc", "kitti", "euler", "planar", "positions", "gps", "lio-sam", "oxts", "bag", "colmap" or "cairn".
  std::string format;
  DetectedTimeUnit time_unit;
  std::optional<GpsFix> origin{};  ///< If positions are east, north and up from there.
  std::size_t lost_poses = 0;      ///< Rows of NaN, which are dropped.
  std::vector<std::string> warnings{};
};

/// Reads any format of docs/evaluation.md, and sorts
/// the poses by time. Named poses without times are in natural name order, unless their names are dates. KITTI's
/// poses/NN.txt takes its times from sequences/NN/times.txt, if that is there. Logs nothing.
TrajectoryFile read_trajectory_file(const std::filesystem::path& path, const TrajectoryReadOptions& options = {});

/// "785 poses, tum, times in s".
std::string describe(const TrajectoryFile& file);

/// read_trajectory_file's poses. Announces times that are not in seconds.
Trajectory read_trajectory(const std::filesystem::path& path, const TrajectoryReadOptions& options = {});

}  // namespace cairn
