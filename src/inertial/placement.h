#pragma once

#include "inertial/chains.h"

// Inertial-only estimates: the poses stay as the images gave them, and a whole piece is turned, moved and scaled.
namespace cairn {

struct PlacementOptions {
  bool has_scale = false;  ///< Stereo or depth give every piece its scale.
  double max_gap_s = 0;
};

/// Turns a piece so that the mean force that the IMU felt points along z. For when its scale is out of reach.
Sim3 levelling_of(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains);

/// Makes a piece upright and metric, by the MAP estimate of scale, gravity, biases, velocities and the sensors'
/// calibrations. It starts on the best-excited stretch and extends both ways. Returns false, leaving the map alone, if
/// the motion does not show the scale.
bool start_inertial_piece(Map& map, int piece, ImuSensors& sensors, const PlacementOptions& options);

/// Merges into an upright, metric piece every other piece that the IMU reaches from it, earlier or later, and from
/// those the next. Returns how many it merged.
int join_pieces_by_imu(Map& map, int piece, ImuSensors& sensors, const PlacementOptions& options);

}  // namespace cairn
