#include "mapping/cameras/model_choice.h"

#include "base/log.h"
#include "base/statistics.h"
#include "geometry/cameras/lens_fit.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/cameras/trial_bundle.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

int commonest_lens(const Map& map) {
  std::vector<int> keyframes(map.cameras.size());
  for (const int frame : keyframes_of_piece(map, 0)) ++keyframes[map.lens_of(map.frames[frame].views[0])];
  return static_cast<int>(std::ranges::max_element(keyframes) - keyframes.begin());
}

std::vector<Camera> richer_lenses(const Camera& lens) {
  constexpr double kWideFocal = 0.65;  // Of the longer side: beyond 75 degrees across it.
  std::vector<Camera> lenses{lens};
  if (lens.model == CameraModel::kRadial) lenses[0].model = CameraModel::kRadialTangential;
  if (lens.field() == LensField::kPerspective && lens.focal() < kWideFocal * std::max(lens.width, lens.height))
    lenses.push_back(lens_like(lens, CameraModel::kKannalaBrandt).camera);
  return lenses;
}

}  // namespace

void choose_lens_model(Map& map, const MapperOptions& options) {
  constexpr double kClearGain = 0.03;  // Lenses without such terms give under 0.01.
  constexpr std::size_t kMinKeyframes = 6;
  const int camera = commonest_lens(map);
  const RigCamera present = map.cameras[camera];
  if (present.is_calibrated() || keyframes_of_piece(map, 0).size() < kMinKeyframes) return;
  if (std::ranges::count(map.cameras, camera, &RigCamera::zoom_of) > 0) return;
  // The prior comes last among the factors, so that an attempt can replace it by its own model's.
  const TrialBundle trial = turning_trial(map, options, [&](BundleProblem& problem) {
    problem.cameras[camera].free = kAllFree & ~kAspectEntry;
    problem.factors.push_back(lens_prior(camera, present));
  });
  double best_gain = kClearGain;
  for (const Camera& lens : richer_lenses(present.intrinsics)) {
    const auto [tried, gain] = trial.attempt([&](BundleProblem& problem) {
      problem.cameras[camera].camera.intrinsics = lens;
      problem.factors.back() = lens_prior(camera, problem.cameras[camera].camera);
      free_further_coefficients(problem, camera);
    });
    log_detail("a full {} lens would lower the cost by {:.1f} %", camera_model_name(lens.model), 100 * gain);
    if (gain > best_gain) std::tie(best_gain, map.cameras[camera]) = std::pair(gain, tried.cameras[camera].camera);
  }
}

}  // namespace cairn
