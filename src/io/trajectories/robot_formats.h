#pragma once

#include "io/text/table.h"
#include "io/trajectories/trajectory_file.h"

// Trajectories that are no plain tables.
namespace cairn {

/// LIO-SAM's transformations.pcd, whose points have roll, pitch, yaw and time. Nothing for a file that is no PCD.
std::optional<TrajectoryFile> read_pcd_trajectory(const std::filesystem::path& path);

/// KITTI's oxts folder, or its timestamps.txt: poses of the unit in east, north and up from its first place. Nothing
/// for another path.
std::optional<TrajectoryFile> read_oxts_trajectory(const std::filesystem::path& path);

/// What `rostopic echo` and `ros2 topic echo` print of stamped poses, as a table with a row on each message's last
/// line. Any other text is returned as it is.
std::string echoed_poses_as_table(std::string text);

/// Throws InputError if the table is plainly another kind of file than a trajectory.
void refuse_other_kind(const Table& table);

}  // namespace cairn
