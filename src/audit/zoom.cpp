// Whether one focal length holds for all frames. A zoom passes for motion along the view, and leaves only slightly
// larger errors.
#include <fmt/core.h>

#include "audit/checks.h"
#include "base/statistics.h"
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

}  // namespace

void check_zoom(const AuditCase& examined, const FrameErrors& errors, AuditReport& report) {
  constexpr SolverOptions kBrief{.max_iterations = 12, .cost_tolerance = 2e-3, .initial_damping = 1e-7};
  constexpr int kTracksPerView = 120;
  constexpr double kWiderGate = 3;  // The observations that show a zoom best are those that the mapper dropped.
  // A rolling shutter reaches one of these or the other, but not both.
  constexpr double kMaxGain = 0.1;
  constexpr double kMaxSpread = 0.07;
  const Map& map = examined.map;
  const std::vector<int> frames = worst_stretch(map, errors);
  if (!examined.from_images_alone || map.metric || frames.size() < 4) return;
  Map stretch = thinned_excerpt(map, frames, kTracksPerView);
  stretch.noise_scale = map.noise_scale;
  for (int i = 0; i < count_of(frames); ++i) {
    stretch.frames[i].piece = 0;
    stretch.frames[i].rig_from_world = map.frames[frames[i]].rig_from_world;
  }
  MapperOptions lenient = examined.options;
  lenient.max_error_sigmas *= kWiderGate;
  update_all_tracks(stretch, 0, lenient);
  MapBundle bundle(stretch, keyframes_of_piece(stretch, 0), lenient);
  bundle.fix_gauge();
  BundleProblem& problem = bundle.problem;
  if (problem.points.empty()) return;
  const double shared_cost = solve_bundle(problem, kBrief).final_cost;
  problem.cameras.clear();
  for (const int frame : frames)
    problem.cameras.push_back({map.cameras[map.views[map.frames[frame].views[0]].camera], kFocalEntry});
  for (BundleObservation& seen : problem.observations) seen.camera = seen.pose;
  const double gain = 1 - solve_bundle(problem, kBrief).final_cost / shared_cost;
  std::vector<double> changes;
  for (int i = 0; i < count_of(frames); ++i)
    changes.push_back(
        std::log(problem.cameras[i].camera.intrinsics.fx / map.intrinsics(map.frames[frames[i]].views[0]).fx));
  const double spread = quantile(changes, 0.9) - quantile(changes, 0.1);
  report.figures.insert(report.figures.end(), {{"zoom_gain", gain}, {"zoom_spread", spread}});
  if (gain < kMaxGain || spread < kMaxSpread) return;
  report.doubts.push_back(
      {"zoom",
       fmt::format("the focal length changes within {}, which the model takes for motion",
                   describe_frames(map, frames)),
       "Give the images of each zoom setting as an input of their own, or take a part with --frames", frames});
}

}  // namespace cairn
