#include "mapping/cameras/self_calibration.h"

#include "base/log.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr FreeEntries kDistortionEntries = kK1Entry | kK2Entry;

class LensPrior : public BundleFactor {
 public:
  LensPrior(int camera, const RigCamera& present) : camera_(camera), expected_(entries_of(present.intrinsics)) {
    const Camera& lens = present.intrinsics;
    const LensModel& model = lens_model(lens.model);
    const double side_px = std::max(lens.width, lens.height);
    sigmas_ << (present.source == CalibrationSource::kGuessed ? 0.3 : 0.1), 0.02 * side_px, 0.02 * side_px,
        model.spread[0], model.spread[1], 0.01;
    if (!present.is_calibrated())
      expected_.tail<5>() << (lens.width - 1) / 2.0, (lens.height - 1) / 2.0, model.ordinary[0], model.ordinary[1], 0;
  }

  std::vector<BundleBlock> blocks() const override { return {{BundleBlock::Kind::kCamera, camera_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    if (jacobian != nullptr) *jacobian = Mat6(sigmas_.cwiseInverse().asDiagonal());
    return (entries_of(problem.cameras[camera_].camera.intrinsics) - expected_).cwiseQuotient(sigmas_);
  }

 private:
  static Vec6 entries_of(const Camera& lens) {
    Vec6 entries;
    entries << std::log(lens.fx), lens.cx, lens.cy, lens.distortion[0], lens.distortion[1], std::log(lens.fy / lens.fx);
    return entries;
  }

  int camera_;
  Vec6 expected_;
  Vec6 sigmas_;
};

class FurtherPrior : public BundleFactor {
 public:
  explicit FurtherPrior(int camera) : camera_(camera) {}

  std::vector<BundleBlock> blocks() const override { return {{BundleBlock::Kind::kFurther, camera_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    const Camera& lens = problem.cameras[camera_].camera.intrinsics;
    Vec6 weights = Vec6::Zero();
    for (int i = 2; i < distortion_count(lens.model); ++i) weights[i - 2] = 1 / lens_model(lens.model).spread[i];
    if (jacobian != nullptr) *jacobian = Mat6(weights.asDiagonal());
    return Vec6(&lens.distortion[2]).cwiseProduct(weights);
  }

 private:
  int camera_;
};

/// The limits are strict, because real errors are correlated and so larger than a covariance says.
FreeEntries well_determined(const RigCamera& camera, const Vec6& sigmas) {
  const Camera& lens = camera.intrinsics;
  const double max_focal_sigma = camera.is_calibrated() ? 0.001 : 0.03;
  constexpr double kMaxPrincipalPointSigma = 0.002;  // Of the longer side.
  constexpr double kMaxAspectSigma = 0.0003;
  FreeEntries entries = kDistortionEntries;
  if (sigmas[0] < max_focal_sigma) entries |= kFocalEntry;
  if (std::max(sigmas[1], sigmas[2]) < kMaxPrincipalPointSigma * std::max(lens.width, lens.height)) {
    entries |= kPrincipalPointEntries;
  }
  if (sigmas[5] < kMaxAspectSigma) entries |= kAspectEntry;
  return entries;
}

/// How unevenly the scale differs between two solutions of one problem, as a share: zero if one is a scaled copy of the
/// other.
double scale_distortion(const BundleProblem& a, const BundleProblem& b) {
  constexpr int kMinPoints = 20;
  std::vector<std::vector<double>> ratios_by_pose(a.poses.size());
  for (std::size_t point = 0, first = 0; point < a.points.size(); first += a.points[point++].observation_count) {
    if (a.points[point].observation_count == 0) continue;
    const int pose = a.observations[first].pose;
    const auto distance = [&](const BundleProblem& in) {
      return (in.poses[pose].rig_from_world * in.points[point].position).norm();
    };
    ratios_by_pose[pose].push_back(std::log(distance(b) / distance(a)));
  }
  std::vector<double> scales;
  for (const std::vector<double>& ratios : ratios_by_pose) {
    if (count_of(ratios) >= kMinPoints) scales.push_back(median(ratios));
  }
  return quantile(scales, 0.95) - quantile(scales, 0.05);
}

}  // namespace

std::shared_ptr<const BundleFactor> lens_prior(int camera, const RigCamera& present) {
  return std::make_shared<LensPrior>(camera, present);
}

void free_further_coefficients(BundleProblem& problem, int camera) {
  problem.cameras[camera].free_further = further_entries(problem.cameras[camera].camera.intrinsics.model);
  problem.factors.push_back(std::make_shared<FurtherPrior>(camera));
}

double lens_change_px(const Camera& before, const Camera& after) {
  double most_rad = 0;
  for (const double share : {0.05, 0.25, 0.5, 0.95}) {
    const Vec2 pixel(share * before.width, share * before.height);
    most_rad = std::max(most_rad, angle_between(before.bearing(pixel), after.bearing(pixel)));
  }
  return most_rad * after.focal();
}

void free_observable_intrinsics(BundleProblem& problem, const std::vector<bool>& chosen, bool all_intrinsics,
                                bool holds_matrix) {
  constexpr int kMaxCamerasToExamine = 50;
  std::vector<BundleBlock> blocks;
  for (int index = 0; index < count_of(problem.cameras); ++index) {
    BundleCamera& camera = problem.cameras[index];
    const CalibrationSource source = camera.camera.source;
    if (!chosen[index] || source == CalibrationSource::kGiven || source == CalibrationSource::kTentative) continue;
    if (camera.camera.zoom_of != kNone) continue;
    camera.free = kFocalEntry | kDistortionEntries;
    // They are zero until a trial has shown that the images determine them.
    const bool has_further = !Vec6(&camera.camera.intrinsics.distortion[2]).isZero(0);
    if (has_further && !camera.camera.is_calibrated()) free_further_coefficients(problem, index);
    problem.factors.push_back(lens_prior(index, camera.camera));
    blocks.push_back({BundleBlock::Kind::kCamera, index});
  }
  if (blocks.empty() || count_of(blocks) > kMaxCamerasToExamine) return;
  for (const BundleBlock& block : blocks) problem.cameras[block.index].free |= all_intrinsics ? kAllFree : kAllFixed;
  for (const BundleCamera& zoom : problem.cameras) {
    if (zoom.camera.zoom_of != kNone) problem.cameras[zoom.camera.zoom_of].free &= ~kFocalEntry;
  }
  const std::optional<Eigen::MatrixXd> covariance = bundle_covariance(problem, blocks);
  for (int i = 0; i < count_of(blocks); ++i) {
    BundleCamera& camera = problem.cameras[blocks[i].index];
    camera.free &=
        covariance ? well_determined(camera.camera, covariance->diagonal().segment<6>(6 * i).cwiseSqrt()) : kAllFixed;
    if (holds_matrix && camera.camera.is_calibrated()) camera.free &= kK1Entry;
  }
}

void test_tentative_calibrations(BundleProblem& problem, const std::vector<bool>& chosen, bool holds_matrix) {
  // Even a good calibration gives a percent or two, by absorbing other errors. So little counts only if the scale
  // drifts with it.
  constexpr double kClearGain = 0.05;
  constexpr double kSlightGain = 0.01;
  constexpr double kMinScaleDistortion = 0.02;
  constexpr double kMaxFocalChange = 0.02;
  std::vector<bool> tested(chosen.size());
  for (std::size_t i = 0; i < tested.size(); ++i) {
    tested[i] = chosen[i] && problem.cameras[i].camera.source == CalibrationSource::kTentative;
  }
  const auto is_zoom = [](const BundleCamera& camera) { return camera.camera.zoom_of != kNone; };
  if (std::ranges::count(tested, true) == 0 || std::ranges::any_of(problem.cameras, is_zoom)) return;
  BundleProblem trial = problem;
  for (std::size_t i = 0; i < tested.size(); ++i) {
    if (!tested[i]) continue;
    RigCamera& camera = trial.cameras[i].camera;
    camera.source = CalibrationSource::kCorrected;
    if (camera.intrinsics.model == CameraModel::kPinhole) camera.intrinsics.model = CameraModel::kRadial;
  }
  free_observable_intrinsics(trial, tested, false, holds_matrix);
  const SolverSummary summary =
      solve_bundle(trial, {.max_iterations = 8, .cost_tolerance = 1e-3, .initial_damping = 1e-8});
  const double gain = 1 - summary.final_cost / summary.initial_cost;
  const double distortion = scale_distortion(problem, trial);
  log_detail("other intrinsics would lower the cost by {:.1f} % and bend the scale by {:.1f} %", 100 * gain,
             100 * distortion);
  for (std::size_t i = 0; i < tested.size(); ++i) {
    // A large change stands for something that the model lacks, rather than for a better lens.
    const double change = trial.cameras[i].camera.intrinsics.fx / problem.cameras[i].camera.intrinsics.fx - 1;
    if (tested[i] && std::abs(change) > kMaxFocalChange) return;
  }
  if (gain > kClearGain || (gain > kSlightGain && distortion > kMinScaleDistortion)) problem = std::move(trial);
}

}  // namespace cairn
