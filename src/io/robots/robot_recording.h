#pragma once

#include "io/layouts/layout.h"

namespace cairn {

/// The recording of a listing that has a robot's log, with a frame for each of its epochs within InputOptions::frames.
/// Logs the warnings. Throws InputError for options that only images have.
Recording robot_recording(const InputPlace& place, const InputOptions& options, Listing listing);

/// "laser", "sightings" or "velocities".
const char* robot_sensors(const RobotLog& log);

}  // namespace cairn
