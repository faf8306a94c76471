#include "mapping/start/lens_trial.h"

#include <numeric>

#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "mapping/start/excerpt.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// From here on, in units of the longer side, the view spans under 40 degrees and perspective is weak.
constexpr double kLongFocal = 1.4;

double relative_focal(const Camera& lens) { return lens.focal() / std::max(lens.width, lens.height); }

struct Hypothesis {
  Map model;
  double cost = std::numeric_limits<double>::infinity();
};

/// Small models of one excerpt. Its tracks are never split or joined, so that all answer for the same observations.
class Trial {
 public:
  Trial(Map excerpt, int camera, const MapperOptions& options)
      : excerpt_(std::move(excerpt)), camera_(camera), options_(options), tracks_(excerpt_.tracks.size()) {
    std::iota(tracks_.begin(), tracks_.end(), 0);
  }

  /// `number` is the lens's place among those tried, and varies the starting pair.
  Hypothesis grow(const Camera& lens, int number) const {
    Map model = excerpt_;
    model.cameras[camera_].intrinsics = lens;
    // EXIF competes as it is, so that it stays where the images do not tell. The others are guesses.
    if (number > 0) model.cameras[camera_].source = CalibrationSource::kGuessed;
    if (lens.field() == LensField::kPanorama) model.cameras[camera_].source = CalibrationSource::kGiven;
    for (const int seeds : {2, count_of(model.frames)}) {
      if (!start_piece(model, 0, options_, {.seeds = seeds, .first_seed = number, .tests_rotation = false})
               .frames.empty())
        return completed(std::move(model));
    }
    return {};
  }

  /// Under a weak perspective, the same images come from the scene turned inside out and the cameras going the other
  /// way round.
  Hypothesis mirrored(Map model) const {
    const std::vector<Vec3> points = cloud_of(model, 0).positions;
    if (points.empty()) return {};
    Vec3 middle;
    for (int axis = 0; axis < 3; ++axis) {
      std::vector<double> values(points.size());
      std::ranges::transform(points, values.begin(), [&](const Vec3& point) { return point[axis]; });
      middle[axis] = median(std::move(values));
    }
    for (Track& track : model.tracks) {
      track.position = 2 * middle - track.position;
      if (!track.has_parallax) forget_position(track);
    }
    for (Frame& frame : model.frames) {
      const Vec3 seen_at = frame.rig_from_world * middle;
      const Quat rotation = so3_exp(std::numbers::pi * seen_at.normalized()) * frame.rig_from_world.rotation;
      frame.rig_from_world = {rotation, seen_at - rotation * middle};
    }
    constexpr double kLooseNoiseScale = 5;  // At first, all points are off by the perspective.
    model.noise_scale = kLooseNoiseScale;
    adjust(model, false);
    model.noise_scale = excerpt_.noise_scale;
    return completed(std::move(model));
  }

  const Camera& lens_of(const Hypothesis& hypothesis) const { return hypothesis.model.cameras[camera_].intrinsics; }

  /// Whether two starts have come to one lens that explains nearly everything, so that further ones would too.
  bool agree(const Hypothesis& a, const Hypothesis& b) const {
    constexpr double kSameFocalShare = 0.05;
    constexpr double kCloseFit = 1;  // The cost if the errors are as large as the mapper first assumes.
    return std::max(a.cost, b.cost) < kCloseFit &&
           std::abs(lens_of(a).focal() / lens_of(b).focal() - 1) < kSameFocalShare;
  }

 private:
  Hypothesis completed(Map model) const {
    constexpr int kFramesToCalibrate = 4;
    for (int size = count_of(keyframes_of_piece(model, 0)); add_next_frame(model);) {
      if (++size % 2 == 0) adjust(model, size >= kFramesToCalibrate);
    }
    for (int round = 0; round < 2; ++round) adjust(model, true);
    const double cost = cost_of(model);
    return {std::move(model), cost};
  }

  bool add_next_frame(Map& model) const {
    std::vector<int> frames = keyframes_of_piece(model, kNone);
    std::vector<int> seen(model.frames.size());
    for (const int frame : frames) seen[frame] = count_of(point_matches(model, frame, 0));
    std::ranges::stable_sort(frames, std::greater(), [&](int frame) { return seen[frame]; });
    const auto added =
        std::ranges::find_if(frames, [&](int frame) { return register_keyframe(model, frame, 0, options_); });
    if (added != frames.end()) update_tracks(model, tracks_through(model, *added), 0, 0, options_);
    return added != frames.end();
  }

  void adjust(Map& model, bool frees_lens) const {
    MapBundle bundle(model, keyframes_of_piece(model, 0), options_);
    bundle.fix_gauge();
    const bool is_guessed = model.cameras[camera_].source == CalibrationSource::kGuessed;
    if (frees_lens && !model.cameras[camera_].is_calibrated()) {
      bundle.problem.cameras[camera_].free = kK1Entry | kK2Entry | (is_guessed ? kFocalEntry : kAllFixed);
      bundle.problem.factors.push_back(lens_prior(camera_, model.cameras[camera_]));
    }
    solve_bundle(bundle.problem, {.max_iterations = 8, .cost_tolerance = 5e-3, .initial_damping = 1e-7});
    bundle.store(model);
    update_tracks(model, tracks_, 0, 0, options_);
  }

  /// The mean of the adjustment's own loss, with every observation that is not explained standing at the gate.
  double cost_of(const Map& model) const {
    const auto loss = [&](double sigmas) { return std::log1p(square(sigmas / excerpt_.noise_scale)); };
    double sum = 0;
    int count = 0;
    for (const Track& track : model.tracks) {
      for (const Observation& seen : track.observations) {
        sum += loss(seen.inlier ? error_sigmas(model, seen, track.position) : options_.max_error_sigmas);
        ++count;
      }
    }
    return sum / count;
  }

  Map excerpt_;
  int camera_;
  const MapperOptions& options_;
  std::vector<int> tracks_;
};

/// The camera's own comes first, and then the nearest that is clearly another. An adjustment reaches from each to the
/// next.
std::vector<Camera> lenses_to_try(const RigCamera& camera) {
  std::vector<Camera> lenses{camera.intrinsics};
  if (camera.is_calibrated()) return lenses;
  const auto add = [&](CameraModel model, double focal) {
    Camera& lens = lenses.emplace_back(camera.intrinsics);
    lens.model = model;
    lens.fx = lens.fy = focal * std::max(lens.width, lens.height);
    lens.distortion = {};
  };
  for (const double focal : {0.5, 0.9, 1.8, 4.0}) add(CameraModel::kRadial, focal);
  add(CameraModel::kKannalaBrandt, 0.4);
  constexpr double kClearlyAnother = 0.15;
  std::ranges::stable_sort(lenses.begin() + 1, lenses.end(), {}, [&](const Camera& lens) {
    const double apart = std::abs(std::log(lens.focal() / camera.intrinsics.focal()));
    return std::pair(lens.model != CameraModel::kRadial || apart < kClearlyAnother, apart);
  });
  // Videos and edited photos of the whole sphere have lost their tag, but not their shape.
  if (lenses[0].width == 2 * lenses[0].height) lenses.push_back(panorama_camera(lenses[0].width, lenses[0].height));
  return lenses;
}

/// An earlier hypothesis keeps its place unless a later one is clearly better: where the images leave the lens open,
/// as in straight motion, costs differ by a few percent.
Hypothesis best_hypothesis(const Trial& trial, const RigCamera& camera) {
  constexpr double kClearlyBetter = 0.9;
  const std::vector<Camera> lenses = lenses_to_try(camera);
  const auto lens_of = [&](const Hypothesis& hypothesis) { return trial.lens_of(hypothesis); };
  std::vector<Hypothesis> grown;
  const auto grow_up_to = [&](int end) {
    const int begin = count_of(grown);
    std::ranges::move(parallel_map(end - begin, [&](int i) { return trial.grow(lenses[begin + i], begin + i); }),
                      std::back_inserter(grown));
  };
  grow_up_to(std::min(2, count_of(lenses)));
  if (grown.size() < 2 || lenses.back().field() == LensField::kPanorama || !trial.agree(grown[0], grown[1]))
    grow_up_to(count_of(lenses));
  std::vector<int> with_long_lens;
  for (int i = 0; i < count_of(grown); ++i) {
    if (std::isfinite(grown[i].cost) && relative_focal(lens_of(grown[i])) > kLongFocal) with_long_lens.push_back(i);
  }
  std::ranges::move(
      parallel_map(with_long_lens.size(), [&](int i) { return trial.mirrored(grown[with_long_lens[i]].model); }),
      std::back_inserter(grown));
  std::size_t best = 0;
  for (std::size_t i = 0; i < grown.size(); ++i) {
    if (!std::isfinite(grown[i].cost)) continue;
    log_detail("start {}: focal length {:.0f} px, k1 {:.2f}, {} keyframes, cost {:.3f}", i, lens_of(grown[i]).focal(),
               lens_of(grown[i]).distortion[0], keyframes_of_piece(grown[i].model, 0).size(), grown[i].cost);
    if (grown[i].cost < kClearlyBetter * grown[best].cost) best = i;
  }
  return std::move(grown[best]);
}

}  // namespace

StartSummary start_by_trial(Map& map, const MapperOptions& options, const StartChoice& choice) {
  constexpr int kTrialKeyframes = 10;
  constexpr int kTracksPerView = 100;
  StartSummary start = start_piece(map, 0, options, choice);
  if (start.frames.size() < 2) return start;
  const int camera = map.views[map.frames[start.frames[0]].views[0]].camera;
  if (map.cameras[camera].is_calibrated() && relative_focal(map.cameras[camera].intrinsics) < kLongFocal) return start;
  if (map.cameras[camera].zoom_of != kNone || map.metric) return start;
  const std::vector<int> frames = keyframes_around(map, start.frames, kTrialKeyframes);
  if (frames.size() == start.frames.size()) return start;
  const Hypothesis best =
      best_hypothesis(Trial(thinned_excerpt(map, frames, kTracksPerView), camera, options), map.cameras[camera]);
  const std::vector<int> posed = keyframes_of_piece(best.model, 0);
  if (posed.size() <= start.frames.size()) return start;

  dissolve_piece(map, 0);
  map.cameras[camera].intrinsics = best.model.cameras[camera].intrinsics;
  if (map.cameras[camera].intrinsics.field() == LensField::kPanorama)
    map.cameras[camera].source = CalibrationSource::kGiven;
  start.frames.clear();
  for (const int index : posed) {
    Frame& frame = map.frames[start.frames.emplace_back(frames[index])];
    frame.piece = 0;
    frame.rig_from_world = best.model.frames[index].rig_from_world;
  }
  update_all_tracks(map, 0, options);
  adjust_piece(map, 0, Effort::kQuick, options);
  put_in_usual_world(map, 0, start.frames[0]);
  start.points = count_of(cloud_of(map, 0).positions);
  return start;
}

}  // namespace cairn
