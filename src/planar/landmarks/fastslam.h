#pragma once

#include "planar/landmarks/sighting_model.h"

namespace cairn {

/// FastSLAM 2.0 (Montemerlo, Thrun, Koller and Wegbreit, 2003) on given associations. Returns the path and landmarks of
/// the likeliest particle, without covariances. Particles soon all share one past, and then cannot close a loop unless
/// they have spread enough, so wider noises are tried too, and the run that fits the sightings best is kept.
PlanarEstimate run_fastslam(const SightingLog& log, const SightingModel& model, const Associations& associations,
                            int particles, std::uint64_t seed);

}  // namespace cairn
