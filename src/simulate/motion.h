#pragma once

#include "simulate/options.h"
#include "simulate/scenes.h"

namespace cairn {

/// world_from_rig at any time, with a continuous acceleration.
PoseByTime make_motion(const StagedScene& scene, const MotionOptions& options);

/// How long the motion takes to show all it has, its pauses included.
double natural_duration_s(const StagedScene& scene, const MotionOptions& options);

}  // namespace cairn
