#pragma once

#include "planar/laser/laser_track.h"

namespace cairn {

/// Moves all keys at once, so that each one's points lie on the walls of its partners. There is a round for each reach,
/// within which points are still paired. Without `revisits`, only neighbours in time are partners.
void refine_keys(const LaserLog& log, LaserTrack& track, std::span<const float> reaches_m, bool revisits);

/// Finds the odometry's scale, and the time that a sweep takes where the log does not state it.
void calibrate_laser(const LaserLog& log, LaserTrack& track);

/// Poses every other scan against the keys around it, of all visits.
void refine_other_scans(const LaserLog& log, LaserTrack& track);

/// The noise of a point, with the errors that it shares with its neighbours and among its partners.
constexpr double kSharedPointSigmaM = 0.1;

}  // namespace cairn
