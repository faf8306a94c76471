#include "features/matching/focal_length.h"

#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "geometry/epipolar.h"
#include "geometry/homography.h"

namespace cairn {
namespace {

struct FocalEvidence {
  int camera_a;
  int camera_b;
  Mat3 fundamental;
  double weight;
};

/// Nothing for a weak pair, or one that a homography explains: its fundamental matrix is arbitrary.
std::optional<FocalEvidence> focal_evidence(const Map& map, const ViewPair& pair, std::uint64_t seed) {
  constexpr int kMinInliers = 60;
  constexpr double kPlanarShare = 0.8;
  if (count_of(pair.matches) < kMinInliers) return {};
  const std::vector<BearingPair> bearings = bearings_of(map, pair);
  RansacOptions ransac{
      .max_error = epipolar_gate_rad(map, pair) / 2, .min_inlier_share = 0.5, .seed = seed_of(pair, seed)};
  const auto fundamental = estimate_fundamental(bearings, ransac);
  if (!fundamental || count_of(fundamental->inliers) < kMinInliers) return {};
  ransac.min_inlier_share = kPlanarShare * fundamental->inliers.size() / bearings.size();
  const auto homography = estimate_homography(bearings, ransac);
  const int off_plane = count_of(fundamental->inliers) - (homography ? count_of(homography->inliers) : 0);
  if (off_plane < (1 - kPlanarShare) * count_of(fundamental->inliers)) return {};
  return FocalEvidence{map.views[pair.a].camera, map.views[pair.b].camera, fundamental->model, std::sqrt(off_plane)};
}

double best_focal_factor(const std::vector<FocalEvidence>& evidence, std::vector<double> factors, int camera) {
  constexpr int kSteps = 80;
  constexpr double kLogStep = 0.02;
  constexpr double kTypicalDefect = 0.02;
  constexpr double kPullToGuess = 0.1;
  std::vector<FocalEvidence> own = evidence;
  std::erase_if(own, [&](const FocalEvidence& pair) { return pair.camera_a != camera && pair.camera_b != camera; });
  std::pair best{std::numeric_limits<double>::infinity(), 1.0};
  for (int step = -kSteps; step <= kSteps && !own.empty(); ++step) {
    factors[camera] = std::exp(step * kLogStep);
    double cost = 0;
    for (const FocalEvidence& pair : own) {
      const double defect = essential_defect(pair.fundamental, factors[pair.camera_a], factors[pair.camera_b]);
      cost += pair.weight * (defect / (defect + kTypicalDefect) + kPullToGuess * square(step * kLogStep));
    }
    best = std::min(best, {cost, factors[camera]});
  }
  return best.second;
}

}  // namespace

void estimate_focal_lengths(Map& map, std::span<const ViewPair> pairs, std::uint64_t seed) {
  constexpr int kRounds = 3;  // Cameras take turns, since a pair may join two of them.
  const auto is_guessed = [](const RigCamera& camera) { return camera.source == CalibrationSource::kGuessed; };
  if (std::ranges::none_of(map.cameras, is_guessed)) return;
  std::vector<FocalEvidence> evidence;
  for (const auto& found :
       parallel_map(pairs.size(), [&](std::size_t i) { return focal_evidence(map, pairs[i], seed); })) {
    if (found) evidence.push_back(*found);
  }
  std::vector<double> factors(map.cameras.size(), 1);
  for (int turn = 0; turn < kRounds * count_of(factors); ++turn) {
    const int camera = turn % count_of(factors);
    if (is_guessed(map.cameras[camera])) factors[camera] = best_focal_factor(evidence, factors, camera);
  }
  for (int camera = 0; camera < count_of(factors); ++camera) {
    Camera& intrinsics = map.cameras[camera].intrinsics;
    intrinsics.fx *= factors[camera];
    intrinsics.fy *= factors[camera];
    log_detail("camera {}: focal length {:.1f} px to start with", camera, intrinsics.focal());
  }
}

}  // namespace cairn
