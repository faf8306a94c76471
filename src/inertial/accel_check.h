#pragma once

#include "inertial/chains.h"

namespace cairn {

/// Compares an accelerometer with gravity and with the motion in chains of its recording, each of which lies in one
/// piece. The gyroscope must have been checked. Throws InputError for a fault of the input, naming it.
void check_accelerometer(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains);

}  // namespace cairn
