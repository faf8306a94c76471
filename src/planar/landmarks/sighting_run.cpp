#include <fmt/format.h>

#include "base/log.h"
#include "base/statistics.h"
#include "planar/landmarks/fastslam.h"
#include "planar/landmarks/landmark_result.h"
#include "planar/landmarks/noise_fit.h"
#include "planar/landmarks/planar_ekf.h"
#include "planar/landmarks/planar_smoother.h"

namespace cairn {
namespace {

/// Numbers that the filter gave to clutter are closed up.
void renumber_landmarks(PlanarEstimate& estimate) {
  std::vector<int> numbers;
  int next = 0;
  for (const PlanarLandmark& landmark : estimate.landmarks) numbers.push_back(landmark.sightings > 0 ? next++ : kNone);
  std::erase_if(estimate.landmarks, [](const PlanarLandmark& landmark) { return landmark.sightings == 0; });
  for (std::vector<int>& landmarks : estimate.associations) {
    for (int& landmark : landmarks) landmark = landmark == kNone ? kNone : numbers[landmark];
  }
}

/// Particles that share their past have no spread, so each error is taken about the smoother's answer.
void take_covariances_about(const PlanarEstimate& smoothed, PlanarEstimate& estimate) {
  for (std::size_t i = 0; i < estimate.poses.size(); ++i) {
    const Vec3 gap = estimate.poses[i].mean.minus(smoothed.poses[i].mean);
    estimate.poses[i].covariance = smoothed.poses[i].covariance + gap * gap.transpose();
  }
  for (std::size_t i = 0; i < estimate.landmarks.size(); ++i) {
    const Vec2 gap = estimate.landmarks[i].position - smoothed.landmarks[i].position;
    estimate.landmarks[i].covariance = smoothed.landmarks[i].covariance + gap * gap.transpose();
  }
}

LandmarkResult result_of_estimate(const SightingLog& log, const PlanarEstimate& estimate) {
  constexpr std::array kPlanarEntries{0, 1, 5};
  LandmarkResult result;
  for (const auto& [pose, covariance] : estimate.poses) {
    result.poses.push_back(pose.spatial());
    result.covariances.emplace_back(Mat6::Zero())(kPlanarEntries, kPlanarEntries) = covariance;
  }
  for (int i = 0; i < count_of(estimate.landmarks); ++i) {
    const auto& [position, covariance, sightings] = estimate.landmarks[i];
    if (sightings < (log.ids.empty() ? 2 : 1)) continue;
    result.landmarks.push_back({log.ids.empty() ? count_of(result.landmarks) : log.ids[i],
                                {position.x(), position.y(), 0},
                                Mat3::Zero(),
                                sightings});
    result.landmarks.back().covariance.topLeftCorner<2, 2>() = covariance;
  }
  for (const std::vector<int>& landmarks : estimate.associations) {
    result.sightings += count_of(landmarks);
    result.unused_sightings += static_cast<int>(std::ranges::count(landmarks, kNone));
  }
  return result;
}

/// Where the path comes back to a place and heading, it should see what it saw then. If not, the map is doubled.
void check_returns(const SightingLog& log, const PlanarEstimate& estimate, LandmarkResult& result) {
  constexpr double kNearShare = 0.15;  // Of the usual range.
  constexpr double kAwayRanges = 4;
  constexpr double kAlikeRad = 0.5;
  constexpr double kLeastKnownShare = 0.25;
  constexpr std::size_t kMostEpochs = 3000;
  std::vector<double> ranges_m;
  std::vector<double> travelled_m;
  std::vector<int> first_seen(estimate.landmarks.size(), count_of(log.epochs));
  for (int epoch = 0; epoch < count_of(log.epochs); ++epoch) {
    travelled_m.push_back((epoch > 0 ? travelled_m.back() : 0) + log.epochs[epoch].step.distance_m);
    for (const RangeBearing& sighting : log.epochs[epoch].sightings) ranges_m.push_back(sighting.range_m);
    for (const int landmark : estimate.associations[epoch]) {
      if (landmark != kNone) first_seen[landmark] = std::min(first_seen[landmark], epoch);
    }
  }
  const double range_m = median(std::move(ranges_m));
  const int stride = 1 + static_cast<int>(log.epochs.size() / kMostEpochs);
  std::vector<int> strange;
  double longest_m = 0;
  Eigen::Vector2i tally(0, 0);  // Of the stretch so far: sightings, and those of landmarks from long ago.
  for (int epoch = 0, first = 0; epoch < count_of(log.epochs); epoch += stride) {
    const auto is_long_ago = [&](int other) { return travelled_m[epoch] - travelled_m[other] > kAwayRanges * range_m; };
    bool returns = false;
    for (int other = 0; !returns && is_long_ago(other); other += stride) {
      const Vec3 gap = estimate.poses[epoch].mean.minus(estimate.poses[other].mean);
      returns = gap.head<2>().norm() < kNearShare * range_m && std::abs(gap.z()) < kAlikeRad;
    }
    for (const int landmark : estimate.associations[epoch]) {
      if (landmark != kNone) tally += Eigen::Vector2i(1, is_long_ago(first_seen[landmark]) ? 1 : 0);
    }
    if (!returns || tally.y() >= kLeastKnownShare * tally.x()) {
      first = epoch;
      tally.setZero();
    }
    longest_m = std::max(longest_m, travelled_m[epoch] - travelled_m[first]);
    if (travelled_m[epoch] - travelled_m[first] > range_m / 2) strange.push_back(epoch);
  }
  result.audit.emplace_back("longest_strange_return_m", longest_m);
  if (!strange.empty())
    result.doubts.push_back({"doubled",
                             "the robot returns to a place and sees none of its landmarks, so they may be mapped twice",
                             "Give identities, or raise landmarks.turn_sigma_deg", strange});
}

}  // namespace

LandmarkResult map_landmarks(SightingLog log, const std::string& estimator, const LandmarkOptions& options,
                             std::uint64_t seed) {
  const SightingModel model = fit_sighting_model(log, options);
  model.correct_ranges(log.epochs);
  PlanarEstimate estimate = run_planar_ekf(log.epochs, model, {}).estimate;
  if (log.ids.empty()) renumber_landmarks(estimate);
  const PlanarEstimate smoothed = smooth_planar(log, model, estimate);
  if (estimator == "fastslam") {
    estimate = run_fastslam(log, model, smoothed.associations, options.particles, seed);
    take_covariances_about(smoothed, estimate);
  }
  const LandmarkResult second_opinion = result_of_estimate(log, smoothed);
  LandmarkResult result = estimator == "ba" ? second_opinion : result_of_estimate(log, estimate);
  result.noise = {{"speed_scale", model.speed_scale},
                  {"turn_scale", model.turn_scale},
                  {"turn_deg_per_m", to_degrees(model.turn_per_m)},
                  {"range_as_depth", model.range_as_depth},
                  {"along_sigma_m", model.along_sigma_m},
                  {"side_sigma_m", model.side_sigma_m},
                  {"heading_sigma_deg", to_degrees(model.heading_sigma_rad)},
                  {"turning_sigma_deg", to_degrees(model.turning_sigma_rad)},
                  {"range_sigma_m", model.range_sigma_m},
                  {"range_sigma_share", model.range_sigma_share},
                  {"bearing_sigma_deg", to_degrees(model.bearing_sigma_rad)},
                  {"across_sigma_m", model.across_sigma_m}};
  audit_landmarks(second_opinion.poses, 1.0 * second_opinion.unused_sightings / std::max(1, second_opinion.sightings),
                  result);
  check_returns(log, smoothed, result);
  return result;
}

}  // namespace cairn
