#include "mapping/cameras/zoom.h"

#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// What one image fixes its focal length to, at best. Smaller changes are noise.
constexpr double kSameZoomShare = 0.002;

double log_focal_of(const BundleProblem& problem, int camera) {
  return std::log(problem.cameras[camera].camera.intrinsics.fx);
}

/// A lens rests between its zooms. The loss lets a real change through at almost no cost.
class ZoomStep : public BundleFactor {
 public:
  ZoomStep(int before, int after) : before_(before), after_(after) {}

  std::vector<BundleBlock> blocks() const override {
    return {{BundleBlock::Kind::kCamera, before_}, {BundleBlock::Kind::kCamera, after_}};
  }
  Loss loss() const override { return Loss::cauchy(kSigmasPerStep); }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    constexpr double kWeight = kSigmasPerStep / kSameZoomShare;
    if (jacobian != nullptr) {
      jacobian->setZero(1, 12);
      (*jacobian)(0, 0) = -kWeight;
      (*jacobian)(0, 6) = kWeight;
    }
    return Eigen::VectorXd::Constant(1, kWeight * (log_focal_of(problem, after_) - log_focal_of(problem, before_)));
  }

 private:
  static constexpr double kSigmasPerStep = 4;
  int before_;
  int after_;
};

bool zooms(const Map& map, int view) { return map.lens_of(view) != map.views[view].camera; }

void give_own_focal_length(Map& map, int view, double fx) {
  RigCamera own = map.cameras[map.lens_of(view)];
  own.zoom_of = map.lens_of(view);
  own.source = CalibrationSource::kExif;
  own.intrinsics.fy *= fx / own.intrinsics.fx;
  own.intrinsics.fx = fx;
  if (!zooms(map, view)) {
    map.views[view].camera = count_of(map.cameras);
    map.cameras.emplace_back();
  }
  map.cameras[map.views[view].camera] = own;
}

}  // namespace

void estimate_zooms(Map& map, const MapperOptions& options) {
  for (const int frame : keyframes_of_piece(map, 0)) {
    const int view = map.frames[frame].views[0];
    if (map.intrinsics(view).field() != LensField::kPanorama) give_own_focal_length(map, view, map.intrinsics(view).fx);
  }
  for (int piece = piece_count(map) - 1; piece > 0; --piece) dissolve_piece(map, piece);
  for (const double widening : {8, 3, 1}) {
    MapperOptions wide = options;
    wide.max_error_sigmas *= widening;
    update_all_tracks(map, 0, wide);
    map.noise_scale *= widening;
    adjust_piece(map, 0, Effort::kQuick, wide);
  }
  interpolate_zooms(map);
}

void free_zooms(MapBundle& bundle) {
  const Map& map = bundle.map();
  int before = kNone;
  for (const int frame : bundle.frames()) {
    const int view = map.frames[frame].views[0];
    if (!zooms(map, view)) continue;
    bundle.problem.cameras[map.views[view].camera].free = kFocalEntry;
    if (before != kNone && map.lens_of(before) == map.lens_of(view))
      bundle.problem.factors.push_back(std::make_shared<ZoomStep>(map.views[before].camera, map.views[view].camera));
    before = view;
  }
}

void interpolate_zooms(Map& map) {
  const auto is_measured = [&](int view) {
    return zooms(map, view) && map.frame_of(view).is_keyframe && map.frame_of(view).posed();
  };
  std::vector<std::vector<int>> measured(map.cameras.size());  // Views, by lens.
  for (int view = 0; view < count_of(map.views); ++view) {
    if (is_measured(view)) measured[map.lens_of(view)].push_back(view);
  }
  for (int view = 0; view < count_of(map.views); ++view) {
    const std::vector<int>& known = measured[map.lens_of(view)];
    if (known.empty() || is_measured(view)) continue;
    const auto next = std::ranges::lower_bound(known, view);
    const int before = next == known.begin() ? *next : *(next - 1);
    const int after = next == known.end() ? before : *next;
    const double share = after == before ? 0 : 1.0 * (view - before) / (after - before);
    give_own_focal_length(map, view, std::lerp(map.intrinsics(before).fx, map.intrinsics(after).fx, share));
  }
}

}  // namespace cairn
