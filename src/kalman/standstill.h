#pragma once

#include "kalman/corrector.h"

namespace cairn {

/// Tracks without parallax give one camera no points, so at rest or in a pan it would drift as the IMU does. If a turn
/// alone explains how `before` became `now`, this tells the filter that turn, and that the camera stayed in place.
/// `distance_m` is the scene's usual one. Returns whether it did; the filter's own motion must pass the gate too.
bool hold_if_standing(const FilterParts& parts, const TrackSightings& before, const TrackSightings& now,
                      double distance_m);

/// That one clone is turned by `first_from_second` against an earlier one, and has the same centre.
LinearMeasurement standstill_measurement(const FilterEstimate& estimate, int first, int second,
                                         const Quat& first_from_second, double sigma_rad, double sigma_m);

}  // namespace cairn
