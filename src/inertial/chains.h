#pragma once

#include "inertial/imu_sensor.h"

namespace cairn {

/// Two or more frames of one recording, in order, with its IMU's record between them.
using Chain = std::vector<int>;

double seconds_between(const Map& map, int from, int to);

/// Cuts rising frames into chains: between recordings, and at gaps of more than `max_gap_s`. Frames that no IMU's
/// record covers are left out.
std::vector<Chain> chains_of(const Map& map, const ImuSensors& sensors, std::span<const int> frames, double max_gap_s);

/// Leaves out frames that follow another so soon that the noise of their positions would hide the acceleration. Both
/// sides of a change of piece stay.
Chain thinned(const Map& map, const Chain& chain);

/// The frames [first, last].
struct RestSpan {
  int first = 0;
  int last = 0;
};

/// Where the rig stands still in chains of a metric piece: the images show no motion, and the IMU's readings are
/// steady. Neither is enough alone, since an IMU takes constant velocity for rest, and keyframes miss what lies between
/// them.
std::vector<RestSpan> find_rest(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains);

}  // namespace cairn
