#pragma once

#include "planar/landmarks/sighting_model.h"

namespace cairn {

/// The poses and landmarks that fit all odometry and sightings best, from a start, with their marginal covariances.
/// Sightings that do not fit become wild. Without identities, landmarks that turn out to be one are joined.
PlanarEstimate smooth_planar(const SightingLog& log, const SightingModel& model, PlanarEstimate start);

}  // namespace cairn
