#pragma once

#include <cstdint>

namespace cairn {

struct MapperOptions {
  double max_error_sigmas = 3;  ///< See outlier_gate_sigmas.
  double min_parallax_deg = 1;  ///< Points with less only constrain rotation.
  int min_inliers = 15;         ///< For posing a frame.
  double min_inlier_share = 0.25;
  int local_keyframes = 7;                ///< Adjusted after each new keyframe.
  double global_growth = 1.4;             ///< Everything is adjusted each time the model has grown by this factor.
  double depth_sigma_per_m = 0.01;        ///< A depth sensor's noise in inverse depth: metres of error at one metre.
  bool refine_pixels = true;              ///< Align each track's patches at the end.
  bool corrects_only_distortion = false;  ///< Of a tentative calibration, whose camera matrix is then held.
  bool corrects_rig = true;               ///< Where a rig's cameras clearly point otherwise than its calibration says.
  bool finds_rolling_shutter = true;
  std::uint64_t seed = 0;
};

}  // namespace cairn
