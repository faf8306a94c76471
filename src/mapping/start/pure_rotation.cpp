#include "mapping/start/pure_rotation.h"

#include <numeric>

#include "base/lists.h"
#include "base/statistics.h"
#include "geometry/epipolar.h"
#include "geometry/homography.h"
#include "mapping/cameras/self_calibration.h"

namespace cairn {
namespace {

/// Two poses in one place, and a far point for each match.
BundleProblem turning_problem(const Map& map, const ViewPair& pair, const RigCamera& camera) {
  BundleProblem problem;
  problem.loss = Loss::cauchy(2);
  problem.cameras = {{camera, kFocalEntry | kPrincipalPointEntries | kK1Entry | kK2Entry}};
  problem.factors = {lens_prior(0, camera)};
  std::vector<BearingPair> rays;
  for (const Match& match : pair.matches) {
    const Keypoint& a = map.views[pair.a].keypoints[match.a];
    const Keypoint& b = map.views[pair.b].keypoints[match.b];
    rays.push_back(
        {camera.intrinsics.bearing(a.pixel.cast<double>()), camera.intrinsics.bearing(b.pixel.cast<double>())});
    problem.points.push_back({rays.back().a, 2, false, 1});
    problem.observations.insert(problem.observations.end(), {{0, 0, a.pixel, a.sigma_px}, {1, 0, b.pixel, b.sigma_px}});
  }
  std::vector<int> all(rays.size());
  std::iota(all.begin(), all.end(), 0);
  constexpr FreeEntries kTurnEntries = 0b000111;
  problem.poses = {{{}, kAllFixed}, {{Quat(fit_rotation(rays, all)), Vec3::Zero()}, kTurnEntries}};
  return problem;
}

/// The noise of each pixel coordinate that would explain the errors.
double noise_of_turn_px(const BundleProblem& problem) {
  const Camera& lens = problem.cameras[0].camera.intrinsics;
  std::vector<double> errors;
  for (std::size_t i = 0; i < problem.points.size(); ++i) {
    const Vec3 ray = lens.bearing(problem.observations[2 * i].pixel.cast<double>());
    const std::optional<Vec2> pixel = lens.project(problem.poses[1].rig_from_world * ray);
    errors.push_back(pixel ? (*pixel - problem.observations[2 * i + 1].pixel.cast<double>()).norm() : lens.width);
  }
  return median(std::move(errors)) / kRayleighMedian / std::numbers::sqrt2;
}

/// The same for the best fundamental matrix.
double epipolar_noise_px(const Map& map, const ViewPair& pair) {
  constexpr double kHalfNormalMedian = 0.6745;
  const std::vector<BearingPair> rays = bearings_of(map, pair);
  const auto fit = estimate_fundamental(rays, {.max_error = epipolar_gate_rad(map, pair), .max_iterations = 50});
  std::vector<double> errors;
  for (std::size_t i = 0; fit && i < rays.size(); ++i) errors.push_back(squared_epipolar_error(fit->model, rays[i]));
  return std::sqrt(median(std::move(errors))) * map.intrinsics(pair.a).focal() / kHalfNormalMedian;
}

}  // namespace

Baseline baseline_with_any_lens(const Map& map, const ViewPair& pair) {
  constexpr std::size_t kSampled = 80;
  constexpr double kMaxNoiseRatio = 1.6;  // On a turn, a fundamental matrix has freedom to spare and fits the noise.
  constexpr double kClearNoiseRatio = 4;  // It also fits corners that slip along their flow.
  // Beyond these, a turn can mimic a step along a flat wall. Both are in units of the longer side.
  constexpr double kMaxFocal = 5;
  constexpr double kMaxCentreOffset = 0.05;
  if (map.views[pair.a].camera != map.views[pair.b].camera) return Baseline::kClear;
  ViewPair sample{pair.a, pair.b, {}, {}, {}};
  for (const std::size_t i : spread_indices(pair.matches.size(), kSampled)) sample.matches.push_back(pair.matches[i]);
  const double noise_px = epipolar_noise_px(map, sample);
  RigCamera camera = map.cameras[map.views[pair.a].camera];
  Camera& lens = camera.intrinsics;
  const double side_px = std::max(lens.width, lens.height);
  double turn_noise_px = std::numeric_limits<double>::infinity();
  for (const double focal : {0.7, 2.0}) {
    lens.fx = lens.fy = focal * side_px;
    lens.distortion = {};
    BundleProblem problem = turning_problem(map, sample, camera);
    solve_bundle(problem, {.max_iterations = 25, .cost_tolerance = 1e-3});
    const Camera& found = problem.cameras[0].camera.intrinsics;
    const bool is_ordinary = found.focal() < kMaxFocal * side_px &&
                             std::hypot(found.cx - lens.cx, found.cy - lens.cy) < kMaxCentreOffset * side_px;
    if (is_ordinary) turn_noise_px = std::min(turn_noise_px, noise_of_turn_px(problem));
  }
  if (turn_noise_px < kMaxNoiseRatio * noise_px) return Baseline::kNone;
  return turn_noise_px < kClearNoiseRatio * noise_px ? Baseline::kUnclear : Baseline::kClear;
}

}  // namespace cairn
