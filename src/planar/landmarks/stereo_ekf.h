#pragma once

#include "planar/landmarks/stereo_model.h"

namespace cairn {

/// EKF-SLAM on SE(3), with one covariance over the pose and the landmarks in view that are tracked longest. They are
/// kept in the latest camera's frame, so that no pixel seems to tell where the world is (Castellanos et al., 2007).
LandmarkResult run_stereo_ekf(const StereoModel& model);

}  // namespace cairn
