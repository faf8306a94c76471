#include "mapping/cameras/rig_correction.h"

#include "base/log.h"
#include "base/statistics.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/cameras/trial_bundle.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

bool is_mounted(const RigCamera& camera) {
  return !camera.cam_from_rig.translation.isZero() || !camera.cam_from_rig.rotation.vec().isZero();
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

/// Rectified images keep what their calibration missed. A few tenths of a pixel between two lenses are a percent of a
/// disparity, and so of the scale.
void free_rig_lens(BundleProblem& problem, int index) {
  BundleCamera& camera = problem.cameras[index];
  Camera& lens = camera.camera.intrinsics;
  lens.model = CameraModel::kRadialTangential;
  camera.free = is_mounted(camera.camera) ? kAllFree : kK1Entry | kK2Entry;
  if (is_mounted(camera.camera)) camera.free_mounting |= kTurnEntries;
  problem.factors.push_back(lens_prior(index, camera.camera));
  free_further_coefficients(problem, index);
}

}  // namespace

void correct_rig(Map& map, const MapperOptions& options) {
  constexpr double kClearMountingGain = 0.05;
  constexpr double kClearLensGain = 0.15;  // Beyond the mountings'. So many unknowns absorb a few percent of any error.
  constexpr int kMinObservations = 200;
  if (!options.corrects_rig || std::ranges::none_of(map.cameras, is_mounted)) return;
  const TrialBundle trial = turning_trial(map, options);
  std::vector<int> cameras;
  std::vector<BundleBlock> mountings;
  for (int camera = 0; camera < count_of(map.cameras); ++camera) {
    if (trial.observations()[camera] < kMinObservations) continue;
    cameras.push_back(camera);
    if (is_mounted(map.cameras[camera])) mountings.push_back({BundleBlock::Kind::kMounting, camera});
  }
  TrialBundle::Outcome best =
      trial.attempt([&](BundleProblem& problem) { free_determined_mountings(problem, mountings); });
  log_detail("other mountings would lower the cost by {:.1f} %", 100 * best.gain);
  bool has_other_lenses = false;
  // A calibration that states its distortion knows it better than a trial does.
  const auto is_rectified = [&](int camera) { return map.cameras[camera].intrinsics.model == CameraModel::kPinhole; };
  if (!options.corrects_only_distortion && std::ranges::all_of(cameras, is_rectified)) {
    TrialBundle::Outcome with_lenses = trial.attempt([&](BundleProblem& problem) {
      for (const int camera : cameras) {
        problem.cameras[camera].free_mounting = best.problem.cameras[camera].free_mounting;
        free_rig_lens(problem, camera);
      }
    });
    log_detail("with other lenses too, by {:.1f} %", 100 * with_lenses.gain);
    has_other_lenses = 1 - with_lenses.gain < (1 - kClearLensGain) * (1 - best.gain);
    if (has_other_lenses) best = std::move(with_lenses);
  }
  if (!(best.gain > kClearMountingGain)) return;
  for (const int camera : cameras) map.cameras[camera] = best.problem.cameras[camera].camera;
  // No adjustment moves the points that one frame alone has placed.
  for (Track& track : map.tracks) {
    if (track.triangulated() && only_frame_seeing(map, track) != kNone) forget_position(track);
  }
  log_warning(
      "the images fit the rig better with other {}, so cameras.json holds those; --set correct_calibration=never keeps "
      "the input's own",
      has_other_lenses ? "lenses and mountings" : "mountings");
}

}  // namespace cairn
