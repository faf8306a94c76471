#pragma once

#include "simulate/options.h"
#include "simulate/world.h"

namespace cairn {

/// Where a scene's simple motions take place.
struct Vantage {
  Vec3 position = Vec3::Zero();
  Vec3 target = Vec3::Zero();        ///< Looked at, and orbited.
  Vec3 velocity_mps = Vec3::Zero();  ///< Leaves room for at least ten seconds.
  std::optional<double> swing_rad;   ///< If the orbit cannot go all the way round, how far to either side.
};

/// A world, and the ways to move through it.
struct StagedScene {
  World world;
  PoseByTime tour;
  double lap_s = 0;
  Vantage vantage;
  double baseline_m = 0.11;
};

StagedScene make_scene(SimulatedScene scene, std::uint64_t seed, int cars);

}  // namespace cairn
