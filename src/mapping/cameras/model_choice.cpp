#include "mapping/cameras/model_choice.h"

#include "base/log.h"
#include "base/statistics.h"
#include "geometry/cameras/lens_fit.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/cameras/trial_bundle.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

constexpr int kChoiceKeyframes = 40;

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

/// How far a keyframe's camera has turned since the one before. Turns show a lens and a rig best.
double turn_into(const Map& map, int frame) {
  for (int before = frame - 1; before >= 0; --before) {
    if (map.frames[before].is_keyframe && map.frames[before].piece == 0)
      return map.frames[before].rig_from_world.rotation.angularDistance(map.frames[frame].rig_from_world.rotation);
  }
  return 0;
}

/// The entries of a mounting that are known better than a calibration would know them.
FreeEntries determined_mounting(const RigCamera& camera, const Vec6& sigmas) {
  constexpr double kMaxTurnSigmaPx = 0.1;
  constexpr double kMaxShiftSigmaShare = 0.001;  // Of the baseline.
  FreeEntries entries = kAllFixed;
  for (int i = 0; i < 5; ++i) {
    const double limit = i < 3 ? kMaxTurnSigmaPx / camera.intrinsics.focal()
                               : kMaxShiftSigmaShare * camera.cam_from_rig.translation.norm();
    if (sigmas[i] < limit) entries |= 1U << i;
  }
  return entries;
}

void free_determined_mountings(BundleProblem& problem, const std::vector<BundleBlock>& blocks) {
  for (const BundleBlock& block : blocks) problem.cameras[block.index].free_mounting = kAllFree & ~kBaselineLengthEntry;
  const std::optional<Eigen::MatrixXd> covariance = bundle_covariance(problem, blocks);
  for (int i = 0; i < count_of(blocks); ++i) {
    BundleCamera& camera = problem.cameras[blocks[i].index];
    camera.free_mounting =
        covariance ? determined_mounting(camera.camera, covariance->diagonal().segment<6>(6 * i).cwiseSqrt())
                   : kAllFixed;
  }
}

}  // namespace

void choose_lens_model(Map& map, const MapperOptions& options) {
  constexpr double kClearGain = 0.03;  // Three more unknowns gain 0.001 from noise alone.
  constexpr std::size_t kMinKeyframes = 6;
  const int camera = commonest_lens(map);
  const RigCamera present = map.cameras[camera];
  if (present.is_calibrated() || keyframes_of_piece(map, 0).size() < kMinKeyframes) return;
  if (std::ranges::count(map.cameras, camera, &RigCamera::zoom_of) > 0) return;
  // The prior comes last among the factors, so that an attempt can replace it by its own model's.
  const TrialBundle trial(
      map, kChoiceKeyframes, [&](int frame) { return turn_into(map, frame); }, options,
      [&](BundleProblem& problem) {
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

void correct_rig(Map& map, const MapperOptions& options) {
  constexpr double kClearGain = 0.03;
  constexpr int kMinObservations = 200;
  const auto is_mounted = [](const RigCamera& camera) {
    return !camera.cam_from_rig.translation.isZero() || !camera.cam_from_rig.rotation.vec().isZero();
  };
  if (!options.corrects_rig || std::ranges::none_of(map.cameras, is_mounted)) return;
  const TrialBundle trial(
      map, kChoiceKeyframes, [&](int frame) { return turn_into(map, frame); }, options);
  std::vector<BundleBlock> blocks;
  for (int camera = 0; camera < count_of(map.cameras); ++camera) {
    if (is_mounted(map.cameras[camera]) && trial.observations()[camera] >= kMinObservations)
      blocks.push_back({BundleBlock::Kind::kMounting, camera});
  }
  const auto [tried, gain] = trial.attempt([&](BundleProblem& problem) { free_determined_mountings(problem, blocks); });
  for (const BundleBlock& block : blocks) {
    RigCamera& camera = map.cameras[block.index];
    const Rigid3& found = tried.cameras[block.index].camera.cam_from_rig;
    const Vec3 turn_px = so3_log(found.rotation * camera.cam_from_rig.rotation.conjugate()) * camera.intrinsics.focal();
    log_detail("camera {}: a turn of {:.2f}, {:.2f} and {:.2f} px would lower the cost by {:.1f} %", block.index,
               turn_px.x(), turn_px.y(), turn_px.z(), 100 * gain);
    if (gain > kClearGain) camera.cam_from_rig = found;
  }
}

}  // namespace cairn
