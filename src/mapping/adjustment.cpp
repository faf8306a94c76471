#include "mapping/adjustment.h"

#include <algorithm>
#include <map>

#include "base/log.h"
#include "base/statistics.h"
#include "mapping/cameras/rolling_shutter.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/cameras/zoom.h"
#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// By camera: whether no other piece has more of its keyframes. A small piece must not recalibrate a large one's
/// camera.
std::vector<bool> cameras_led_by(const Map& map, int piece) {
  std::map<std::pair<int, int>, int> keyframes;  // By camera and piece.
  for (int view = 0; view < count_of(map.views); ++view) {
    const Frame& frame = map.frame_of(view);
    if (frame.posed() && frame.is_keyframe) ++keyframes[{map.lens_of(view), frame.piece}];
  }
  std::vector<int> own(map.cameras.size());
  std::vector<int> most(map.cameras.size(), 1);
  for (const auto& [key, count] : keyframes) {
    if (key.second == piece) own[key.first] = count;
    most[key.first] = std::max(most[key.first], count);
  }
  std::vector<bool> led(own.size());
  for (std::size_t camera = 0; camera < led.size(); ++camera) led[camera] = own[camera] == most[camera];
  return led;
}

/// Adjusts the other pieces that share a lens which has just changed, before they are judged by it.
void follow_changed_lenses(Map& map, int changer, const std::vector<RigCamera>& before, const MapperOptions& options) {
  constexpr double kNegligiblePx = 0.1;
  std::vector<bool> is_stale(piece_count(map));
  for (int camera = 0; camera < count_of(before); ++camera) {
    if (lens_change_px(before[camera].intrinsics, map.cameras[camera].intrinsics) < kNegligiblePx) continue;
    for (const View& view : map.views) {
      if (view.camera == camera && map.frames[view.frame].posed()) is_stale[map.frames[view.frame].piece] = true;
    }
  }
  for (int piece = 0; piece < count_of(is_stale); ++piece) {
    if (piece == changer || !is_stale[piece]) continue;
    MapBundle bundle(map, keyframes_of_piece(map, piece), options);
    bundle.fix_gauge();
    solve_bundle(bundle.problem, solver_options_for(Effort::kThorough));
    bundle.store(map);
    update_all_tracks(map, piece, options);
  }
}

}  // namespace

void adjust_locally(Map& map, int frame, const MapperOptions& options) {
  constexpr int kMaxFixedViews = 6;
  std::vector<int> frames;
  for (const Covisible& other : covisible_frames(map, frame)) {
    if (count_of(frames) + 1 < options.local_keyframes) frames.push_back(other.frame);
  }
  frames.push_back(frame);
  MapBundle bundle(map, frames, options, {.max_fixed_views = kMaxFixedViews});
  bundle.fix_gauge();
  solve_bundle(bundle.problem, {.max_iterations = 4, .cost_tolerance = 2e-2, .initial_damping = 1e-6});
  bundle.store(map);
  extend_tracks(map, tracks_through(map, frame), map.frames[frame].piece, 0, options);
}

SolverOptions solver_options_for(Effort effort) {
  // Damping starts low because a long chain of poses has weak modes, which it would freeze.
  if (effort == Effort::kQuick) return {.max_iterations = 10, .cost_tolerance = 5e-3, .initial_damping = 1e-8};
  return {.max_iterations = 30, .cost_tolerance = 4e-4, .initial_damping = 1e-9};
}

MapBundle bundle_of_piece(const Map& map, int piece, const MapperOptions& options) {
  MapBundle bundle(map, keyframes_of_piece(map, piece), options,
                   {.with_velocities = std::ranges::any_of(map.cameras, &RigCamera::has_rolling_shutter)});
  bundle.fix_gauge();
  return bundle;
}

void free_cameras(MapBundle& bundle, const std::vector<bool>& chosen, Effort effort, const MapperOptions& options) {
  free_zooms(bundle);
  free_observable_intrinsics(bundle.problem, chosen, effort == Effort::kThorough, options.corrects_only_distortion);
  if (effort == Effort::kThorough) free_readouts(bundle.problem, chosen);
}

SolverSummary adjust_piece(Map& map, int piece, Effort effort, const MapperOptions& options, Sensors sensors) {
  constexpr int kMinFramesToCalibrate = 3;
  constexpr int kMinFramesToCorrect = 30;
  constexpr std::size_t kLongTrack = 15;
  constexpr double kMaxNoiseScaleToCorrect = 0.6;
  const std::vector<int> frames = keyframes_of_piece(map, piece);
  MapBundle bundle = bundle_of_piece(map, piece, options);
  for (const SensorTerms& add_terms : sensors) add_terms(bundle);
  const std::vector<bool> led = cameras_led_by(map, piece);
  const bool calibrates = count_of(frames) >= kMinFramesToCalibrate;
  if (calibrates) free_cameras(bundle, led, effort, options);
  SolverSummary summary = solve_bundle(bundle.problem, solver_options_for(effort));
  // Loose fits come from blur or a rolling shutter, which a lens would only mimic.
  const bool can_judge_lens = count_of(frames) >= kMinFramesToCorrect && map.noise_scale < kMaxNoiseScaleToCorrect;
  // Long tracks hold the scale whatever the lens.
  const bool may_drift = bundle.problem.observations.size() < kLongTrack * bundle.problem.points.size();
  if (can_judge_lens && may_drift && effort == Effort::kQuick)
    test_tentative_calibrations(bundle.problem, led, options.corrects_only_distortion);
  const std::vector<RigCamera> cameras_before = map.cameras;
  bundle.store(map);
  follow_changed_lenses(map, piece, cameras_before, options);
  log_detail("adjusted {} keyframes, {} points, {} observations: cost {:.6g} to {:.6g} in {} iterations ({})",
             frames.size(), bundle.problem.points.size(), bundle.problem.observations.size(), summary.initial_cost,
             summary.final_cost, summary.iterations, summary.back_end);
  measure_noise(map);
  update_all_tracks(map, piece, options);
  return summary;
}

void measure_noise(Map& map) {
  constexpr double kMinNoiseScale = 0.02;
  constexpr std::size_t kSampledTracks = 10'000;
  std::vector<double> errors;
  for (std::size_t index = 0; index < map.tracks.size(); index += 1 + map.tracks.size() / kSampledTracks) {
    const Track& track = map.tracks[index];
    const auto inliers = static_cast<double>(std::ranges::count(track.observations, true, &Observation::inlier));
    if (inliers < 3) continue;
    // The point's three unknowns absorb part of the error.
    const double absorbed = std::sqrt(2 * inliers / (2 * inliers - 3));
    for (const Observation& seen : track.observations) {
      if (seen.inlier) errors.push_back(absorbed * error_sigmas(map, seen, track.position));
    }
  }
  if (!errors.empty()) map.noise_scale = std::max(kMinNoiseScale, median(std::move(errors)) / kRayleighMedian);
}

}  // namespace cairn
