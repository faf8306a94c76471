#pragma once

#include "planar/laser/laser_track.h"

namespace cairn {

/// Matches each scan to a grid of the last few metres.
LaserTrack follow_scans(const LaserLog& log, const LaserOptions& options);

}  // namespace cairn
