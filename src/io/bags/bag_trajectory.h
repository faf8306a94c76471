#pragma once

#include <filesystem>
#include <optional>

#include "scene/trajectory.h"

namespace cairn {

/// The poses at BAG, BAG:TOPIC or BAG:/tf:PARENT.CHILD, as they are stored. Of a topic of paths, the last counts.
/// A pose that is none has a position of NaN. Nothing if `address` names no bag. Throws InputError.
std::optional<Trajectory> read_bag_trajectory(const std::filesystem::path& address, std::vector<std::string>& warnings);

}  // namespace cairn
