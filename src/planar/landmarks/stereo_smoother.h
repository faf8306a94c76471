#pragma once

#include <span>

#include "planar/landmarks/stereo_model.h"

namespace cairn {

struct SmoothedStereo {
  LandmarkResult result;
  Vec3 pixel_sigmas = Vec3::Ones();  ///< As the residuals show them.
};

/// Adjusts as many of the first epochs as `start` has poses, with their landmarks and velocities.
SmoothedStereo smooth_stereo(const StereoModel& model, std::span<const Rigid3> start);

}  // namespace cairn
