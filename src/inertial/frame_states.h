#pragma once

#include "inertial/chains.h"
#include "mapping/options.h"

namespace cairn {

/// Gives the frames of an upright, metric piece their final poses, with its keyframes held. Frames that the images
/// posed are weighed against the IMU, and unposed ones within the IMU's reach join the piece. Returns the states by
/// frame.
std::map<int, BodyState> smooth_frames(Map& map, int piece, ImuSensors& sensors, double max_gap_s,
                                       const MapperOptions& options);

struct StampedBodyState {
  std::int64_t time_ns = 0;  ///< On the cameras' clock.
  BodyState state;
};

/// The states at the IMU's samples from one frame up to a later one. The motion is the IMU's, bent to meet `to`.
std::vector<StampedBodyState> states_between(const ImuSensor& sensor, const Frame& first, const BodyState& from,
                                             const Frame& second, const BodyState& to);

}  // namespace cairn
