#pragma once

namespace cairn {

struct FilterOptions {
  double start_s = 3;  ///< The length of the stretch that is adjusted to start the filter.
  int window = 15;     ///< The MSCKF's poses.
  int landmarks = 60;  ///< The EKF's, at most.
};

}  // namespace cairn
