#include "mapping/cameras/trial_bundle.h"

#include "base/statistics.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

constexpr SolverOptions kTrialSolve{.max_iterations = 10, .cost_tolerance = 3e-3, .initial_damping = 1e-8};

std::vector<int> worthiest_run(const Map& map, int length, const std::function<double(int)>& worth) {
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  length = std::min(length, count_of(keyframes));
  std::vector<double> sums{0};
  for (const int frame : keyframes) sums.push_back(sums.back() + worth(frame));
  int best = 0;
  for (int first = 1; first + length <= count_of(keyframes); ++first) {
    if (sums[first + length] - sums[first] > sums[best + length] - sums[best]) best = first;
  }
  return {keyframes.begin() + best, keyframes.begin() + best + length};
}

/// How far a keyframe's camera has turned since the one before.
double turn_into(const Map& map, int frame) {
  for (int before = frame - 1; before >= 0; --before) {
    if (map.frames[before].is_keyframe && map.frames[before].piece == 0)
      return map.frames[before].rig_from_world.rotation.angularDistance(map.frames[frame].rig_from_world.rotation);
  }
  return 0;
}

}  // namespace

TrialBundle::TrialBundle(const Map& map, int length, const std::function<double(int)>& worth,
                         const MapperOptions& options, const std::function<void(BundleProblem&)>& prepare)
    : observations_(map.cameras.size()) {
  constexpr std::size_t kTracksPerKeyframe = 40;
  MapBundle bundle(map, worthiest_run(map, length, worth), options,
                   {.max_fixed_views = 0, .max_tracks = kTracksPerKeyframe * length, .with_velocities = true});
  bundle.fix_gauge();
  problem_ = std::move(bundle.problem);
  for (const BundleObservation& seen : problem_.observations) {
    const int zoom_of = map.cameras[seen.camera].zoom_of;
    ++observations_[zoom_of == kNone ? seen.camera : zoom_of];
  }
  if (prepare) prepare(problem_);
  cost_ = solve_bundle(problem_, kTrialSolve).final_cost;
}

TrialBundle::Outcome TrialBundle::attempt(const std::function<void(BundleProblem&)>& change) const {
  Outcome outcome{problem_};
  change(outcome.problem);
  const double cost = solve_bundle(outcome.problem, kTrialSolve).final_cost;
  outcome.gain = cost_ > 0 ? 1 - cost / cost_ : 0;
  return outcome;
}

TrialBundle turning_trial(const Map& map, const MapperOptions& options,
                          const std::function<void(BundleProblem&)>& prepare) {
  constexpr int kKeyframes = 40;
  return {map, kKeyframes, [&](int frame) { return turn_into(map, frame); }, options, prepare};
}

}  // namespace cairn
