// Whether the stretch that fits worst would fit far better with another lens, or with a focal length for each frame. A
// zoom passes for motion along the view, and leaves only slightly larger errors.
#include <fmt/format.h>

#include "audit/checks.h"
#include "base/statistics.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "mapping/start/excerpt.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// Consecutive keyframes around the one that fits worst.
std::vector<int> worst_stretch(const Map& map, const FrameErrors& errors) {
  constexpr int kLength = 16;
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  std::vector<double> medians(keyframes.size());
  std::ranges::transform(keyframes, medians.begin(), [&](int frame) { return errors.median_sigmas[frame]; });
  const int length = std::min(kLength, count_of(keyframes));
  const int first = std::clamp<int>(std::ranges::max_element(medians) - medians.begin() - length / 2, 0,
                                    count_of(keyframes) - length);
  return {keyframes.begin() + first, keyframes.begin() + first + length};
}

constexpr SolverOptions kBriefSolve{.max_iterations = 12, .cost_tolerance = 2e-3, .initial_damping = 1e-7};

BundleProblem thinned_problem(const AuditCase& examined, std::span<const int> frames) {
  constexpr int kTracksPerView = 120;
  constexpr double kWiderGate = 3;  // The observations that tell most are those that the mapper dropped.
  Map stretch = thinned_excerpt(examined.map, frames, kTracksPerView);
  stretch.noise_scale = examined.map.noise_scale;
  for (int i = 0; i < count_of(frames); ++i) {
    stretch.frames[i].piece = 0;
    stretch.frames[i].rig_from_world = examined.map.frames[frames[i]].rig_from_world;
  }
  MapperOptions lenient = examined.options;
  lenient.max_error_sigmas *= kWiderGate;
  update_all_tracks(stretch, 0, lenient);
  MapBundle bundle(stretch, keyframes_of_piece(stretch, 0), lenient);
  bundle.fix_gauge();
  return std::move(bundle.problem);
}

/// What freeing the lenses does.
struct Refit {
  double gain = 0;    ///< The share by which the cost falls.
  double change = 0;  ///< As a share of the focal length.
};

/// The change is how far the frames' focal lengths spread.
Refit with_own_focal_lengths(BundleProblem problem, double cost, std::span<const int> cameras) {
  std::vector<BundleCamera> own(cameras.size());
  std::ranges::transform(cameras, own.begin(), [&](int camera) {
    BundleCamera freed{problem.cameras[camera].camera, kFocalEntry};
    freed.camera.zoom_of = kNone;
    return freed;
  });
  problem.cameras = own;
  for (BundleObservation& seen : problem.observations) seen.camera = seen.pose;
  const double gain = 1 - solve_bundle(problem, kBriefSolve).final_cost / cost;
  std::vector<double> changes(own.size());
  for (std::size_t i = 0; i < own.size(); ++i)
    changes[i] = std::log(problem.cameras[i].camera.intrinsics.fx / own[i].camera.intrinsics.fx);
  return {gain, quantile(changes, 0.9) - quantile(changes, 0.1)};
}

/// The change is how far the rays turn, at most.
Refit with_another_lens(BundleProblem problem, double cost, int camera) {
  Camera& lens = problem.cameras[camera].camera.intrinsics;
  if (lens.model == CameraModel::kPinhole) lens.model = CameraModel::kRadial;
  const Camera before = lens;
  const int zoom_of = problem.cameras[camera].camera.zoom_of;
  problem.cameras[zoom_of == kNone ? camera : zoom_of].free = kAllFree;
  const double gain = 1 - solve_bundle(problem, kBriefSolve).final_cost / cost;
  return {gain, lens_change_px(before, lens) / before.focal()};
}

}  // namespace

void check_refits(const AuditCase& examined, const FrameErrors& errors, AuditReport& report) {
  // A rolling shutter reaches one limit or the other, but not both.
  constexpr Refit kZoomLimits{0.1, 0.07};
  constexpr Refit kLensLimits{0.25, 0.05};
  const Map& map = examined.map;
  const std::vector<int> frames = worst_stretch(map, errors);
  if (!examined.from_images_alone || map.metric || frames.size() < 4) return;
  BundleProblem problem = thinned_problem(examined, frames);
  if (problem.points.empty()) return;
  const double cost = solve_bundle(problem, kBriefSolve).final_cost;
  std::vector<int> cameras(frames.size());
  std::ranges::transform(frames, cameras.begin(),
                         [&](int frame) { return map.views[map.frames[frame].views[0]].camera; });
  const Refit zoom = with_own_focal_lengths(problem, cost, cameras);
  const Refit lens = with_another_lens(problem, cost, median(cameras));
  report.figures.insert(
      report.figures.end(),
      {{"zoom_gain", zoom.gain}, {"zoom_spread", zoom.change}, {"lens_gain", lens.gain}, {"lens_change", lens.change}});
  const auto exceeds = [](const Refit& refit, const Refit& limits) {
    return refit.gain > limits.gain && refit.change > limits.change;
  };
  if (exceeds(lens, kLensLimits) && lens.gain > zoom.gain - kZoomLimits.gain) {
    report.doubts.push_back(
        {"lens", "the images fit another lens far better", advice_for_lens(map.cameras[median(cameras)])});
  } else if (exceeds(zoom, kZoomLimits)) {
    report.doubts.push_back(
        {"zoom",
         fmt::format("the focal length changes within {}, which the model takes for motion",
                     describe_frames(map, frames)),
         "Give the images of each zoom setting as an input of their own, or take a part with --frames", frames});
  }
}

}  // namespace cairn
