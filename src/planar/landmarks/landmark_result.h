#pragma once

#include <map>
#include <span>

#include "planar/options.h"
#include "planar/planar_doubt.h"
#include "scene/robot_log.h"

namespace cairn {

struct MappedLandmark {
  std::int64_t id = 0;
  Vec3 position = Vec3::Zero();
  Mat3 covariance = Mat3::Zero();
  int sightings = 0;
};

/// What either kind of log gives. Poses and covariances are by epoch, as in StampedCovariance.
struct LandmarkResult {
  std::vector<Rigid3> poses;
  std::vector<Mat6> covariances;
  std::vector<MappedLandmark> landmarks;
  int sightings = 0;
  int unused_sightings = 0;  ///< Wild, or of nothing that was seen again.
  std::vector<std::pair<std::string, double>> noise;
  std::vector<std::pair<std::string, double>> audit;
  std::vector<EpochDoubt> doubts;
};

/// `estimator` is "ba", "ekf" or "fastslam". The smoother always runs, as the filters' second opinion.
LandmarkResult map_landmarks(SightingLog log, const std::string& estimator, const LandmarkOptions& options,
                             std::uint64_t seed);
/// The same with "ba" or "ekf". Poses are the left camera's.
LandmarkResult map_landmarks(const VelocityLog& log, const std::string& estimator, const LandmarkOptions& options);

/// Adds the doubts that both kinds share, about the sightings that fit nothing and about a filter's distance from the
/// smoother.
void audit_landmarks(std::span<const Rigid3> smoothed, double wild_share, LandmarkResult& result);

}  // namespace cairn
