#include "kalman/standstill.h"

#include <Eigen/Cholesky>
#include <numeric>

#include "geometry/homography.h"

namespace cairn {
namespace {

struct FittedTurn {
  Quat rotation;
  double median_miss_rad = 0;
};

/// The second fit leaves out what the first missed by far.
FittedTurn fit_turn(BearingPairs pairs) {
  constexpr double kOutlierMedians = 3;
  std::vector<int> chosen(pairs.size());
  std::iota(chosen.begin(), chosen.end(), 0);
  FittedTurn turn;
  for (int round = 0; round < 2; ++round) {
    const Mat3 rotation = fit_rotation(pairs, chosen);
    std::vector<double> misses_rad;
    for (const BearingPair& pair : pairs) misses_rad.push_back((rotation * pair.a - pair.b).norm());
    turn = {Quat(rotation).normalized(), median(misses_rad)};
    std::erase_if(chosen, [&](int i) { return misses_rad[i] > kOutlierMedians * turn.median_miss_rad; });
  }
  return turn;
}

}  // namespace

LinearMeasurement standstill_measurement(const FilterEstimate& estimate, int first, int second,
                                         const Quat& first_from_second, double sigma_rad, double sigma_m) {
  const Rigid3& from = estimate.clones[first].world_from_rig;
  const Rigid3& to = estimate.clones[second].world_from_rig;
  const Rigid3 motion = from.inverse() * to;
  const Mat3 first_from_world = from.rotation.conjugate().toRotationMatrix();
  Mat6 by_second;
  by_second << first_from_world / sigma_rad, Mat3::Zero(), -first_from_world * skew(to.translation) / sigma_m,
      first_from_world / sigma_m;
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(6, estimate.size());
  jacobian.middleCols<6>(FilterEstimate::clone_at(first)) = -by_second;
  jacobian.middleCols<6>(FilterEstimate::clone_at(second)) = by_second;
  Vec6 residual;
  residual << so3_log(first_from_second * motion.rotation.conjugate()) / sigma_rad, -motion.translation / sigma_m;
  return {jacobian.sparseView(), residual, 6};
}

bool hold_if_standing(const FilterParts& parts, const TrackSightings& before, const TrackSightings& now,
                      double distance_m) {
  constexpr int kMinTracks = 20;
  constexpr double kMaxMissSigmas = 2.5;  // The noise of two images alone gives a median of 1.67.
  // A turn mimics most of a small sideways step, so the step can be this many times what is left unexplained.
  constexpr double kHiddenStepFactor = 2;
  std::vector<BearingPair> pairs;
  for (const auto& [track, sightings] : now) {
    const auto earlier = before.find(track);
    if (earlier == before.end()) continue;
    pairs.push_back({parts.rig.bearing(sightings[0]), parts.rig.bearing(earlier->second[0])});
  }
  if (count_of(pairs) < kMinTracks) return false;
  const CornerSighting& sample = now.begin()->second[0];
  const double noise_rad = parts.noise.sigma(NoiseKind::kPixel) * parts.rig.sigma_rad(sample);
  const FittedTurn turn = fit_turn(pairs);
  // In motion, drift can explain so much that hardly any pixel noise is measured.
  constexpr double kMinPixelSigmas = 0.08;
  const double allowed_rad = kMaxMissSigmas * std::max(noise_rad, kMinPixelSigmas * parts.rig.sigma_rad(sample));
  if (!(turn.median_miss_rad < allowed_rad)) return false;

  const double sigma_rad = kHiddenStepFactor * std::max(noise_rad, turn.median_miss_rad);
  const auto linearise = [&](const FilterEstimate& at) {
    return standstill_measurement(at, at.clone_of(before.begin()->second[0].frame), at.clone_of(sample.frame),
                                  turn.rotation, sigma_rad, sigma_rad * distance_m);
  };
  if (!(parts.filter.misfit(linearise(parts.filter.estimate())) < chi_squared_gate(6))) return false;
  parts.filter.update(linearise, parts.noise);
  return true;
}

}  // namespace cairn
