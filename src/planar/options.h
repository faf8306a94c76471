#pragma once

namespace cairn {

struct LaserOptions {
  double max_range_m = 40;
  double cell_m = 0.05;   ///< Of the map that is written.
  bool mirrored = false;  ///< The beams run the other way than the log says.
  bool uses_odometry = true;
};

/// A sigma of zero is estimated from the log.
struct LandmarkOptions {
  double range_sigma_m = 0;
  double bearing_sigma_deg = 0;
  double travel_sigma_m = 0;  ///< Of the wheels, after a metre.
  double turn_sigma_deg = 0;  ///< After a metre, or a radian of turning.
  double pixel_sigma = 0;
  double speed_sigma_mps = 0;  ///< Of each given velocity.
  double turn_rate_sigma_dps = 0;
  int particles = 200;
};

}  // namespace cairn
