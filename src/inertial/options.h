#pragma once

namespace cairn {

struct InertialOptions {
  double max_time_offset_s = 0.5;    ///< How far from the stated clock offset to search. Zero holds the stated one.
  bool estimate_extrinsics = false;  ///< Even if the calibration gives them.
  bool estimate_noise = true;        ///< Raise the stated noise to what the residuals show.
  double max_gap_s = 10;          ///< The IMU bridges this long between two keyframes, and half of it beyond the last.
  double max_scale_sigma = 0.05;  ///< With a larger relative uncertainty, the units are not called metres.
};

}  // namespace cairn
