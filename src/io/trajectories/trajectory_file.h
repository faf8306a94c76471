#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "io/text/time_unit.h"
#include "scene/trajectory.h"

namespace cairn {

/// Whatever is left unset is detected.
struct TrajectoryReadOptions {
  std::optional<TimeUnit> time_unit;
  std::filesystem::path times_file;  ///< One time for each pose, for a file that has none.
};

/// A trajectory and how its file was understood.
struct TrajectoryFile {
  Trajectory trajectory;
  std::string format;  ///< "tum", "euroc", "kitti", "positions", "colmap" or "cairn".
  DetectedTimeUnit time_unit;
};

/// Reads TUM (with times or image names), KITTI, EuRoC CSV, positions, a COLMAP model or a cairn run folder, and sorts
/// the poses by time. Named poses without times are in natural name order, unless their names are dates. KITTI's
/// poses/NN.txt takes its times from sequences/NN/times.txt, if that is there. Logs nothing.
TrajectoryFile read_trajectory_file(const std::filesystem::path& path, const TrajectoryReadOptions& options = {});

/// "785 poses, tum, times in s".
std::string describe(const TrajectoryFile& file);

/// read_trajectory_file's poses. Announces times that are not in seconds.
Trajectory read_trajectory(const std::filesystem::path& path, const TrajectoryReadOptions& options = {});

}  // namespace cairn
