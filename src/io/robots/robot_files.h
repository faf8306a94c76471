#pragma once

#include <filesystem>
#include <string>

#include "scene/robot_log.h"

namespace cairn {

// Each throws InputError, and adds to `warnings` what it counted and left out.

/// By its first rows.
bool looks_like_carmen(const std::filesystem::path& file);
/// FLASER or ROBOTLASER1 rows, perhaps packed by gzip, in the file's order.
LaserLog read_carmen(const std::filesystem::path& file, std::vector<std::string>& warnings);

SightingLog read_sighting_log(const std::filesystem::path& odometry, const std::filesystem::path& sightings,
                              std::vector<std::string>& warnings);

VelocityLog read_velocity_log(const std::filesystem::path& npz, std::vector<std::string>& warnings);

/// Drops odometry that never moves, and counts what is missing. Throws InputError if no beam returns.
void settle_laser_log(const std::filesystem::path& file, LaserLog& log, std::vector<std::string>& warnings);

/// No wheeled robot's coordinates are larger, in metres.
constexpr double kFurthestRobotM = 1e8;

}  // namespace cairn
