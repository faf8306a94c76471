#pragma once

#include "base/image.h"
#include "planar/laser/laser_track.h"

namespace cairn {

/// In the levels of ROS's map server, with y upwards.
struct OccupancyMap {
  static constexpr std::uint8_t kOccupied = 0;
  static constexpr std::uint8_t kUnknown = 205;
  static constexpr std::uint8_t kFree = 254;

  GreyImage cells;
  double cell_m = 0;
  Vec2 corner = Vec2::Zero();  ///< The lower left one of the image.

  /// The middles of the occupied cells.
  std::vector<Vec2> walls() const;
};

/// From the keys. The cells grow where the map would have more than 40 million.
OccupancyMap occupancy_of(const LaserLog& log, const LaserTrack& track, double cell_m);

}  // namespace cairn
