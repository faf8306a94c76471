#pragma once

#include <string>

#include "scene/robot_log.h"

namespace cairn {

// Simulated logs of robots, each with its truth.

struct LaserSimulation {
  bool is_bare_corridor = false;  ///< Otherwise a ring of corridors with niches, driven round one and a third times.
  double sweep_share = 0;
  double turn_bias_rad_per_m = 0.01;
  std::uint64_t seed = 0;
};

template <typename Log, typename Pose>
struct SimulatedLog {
  Log log;
  std::vector<Pose> truth;  ///< From the first pose.
};

SimulatedLog<LaserLog, Rigid2> simulated_scans(const LaserSimulation& options);
std::string carmen_text_of(const LaserLog& log);

/// Two laps among 60 landmarks, with the noise below and a share of wild sightings.
SimulatedLog<SightingLog, Rigid2> simulated_sightings(std::uint64_t seed, bool has_ids, double wild_share = 0);
constexpr double kTrueRangeSigmaM = 0.08;
constexpr double kTrueBearingSigmaDeg = 0.6;

/// A bend, with pixels that have a noise of 0.5.
SimulatedLog<VelocityLog, Rigid3> simulated_velocities(std::uint64_t seed, int epochs);

/// What numpy.savez writes for it.
std::string npz_of(const VelocityLog& log);

}  // namespace cairn
