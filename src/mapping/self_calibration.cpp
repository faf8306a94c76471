#include "mapping/self_calibration.h"

#include "base/statistics.h"

namespace cairn {
namespace {

// Bits of Camera::stepped.
constexpr FreeEntries kFocalEntry = 0b000001;
constexpr FreeEntries kPrincipalPointEntries = 0b000110;
constexpr FreeEntries kDistortionEntries = 0b011000;
constexpr FreeEntries kAspectEntry = 0b100000;

/// What ordinary lenses are like: a focal length near the present one, a centred principal point, mild distortion and
/// square pixels. It matters only where the images say little.
class OrdinaryLensPrior : public BundleFactor {
 public:
  OrdinaryLensPrior(int camera, const RigCamera& present) : camera_(camera), focal_px_(present.intrinsics.fx) {
    const double side_px = std::max(present.intrinsics.width, present.intrinsics.height);
    sigmas_ << (present.source == CalibrationSource::kExif ? 0.1 : 0.3), 0.02 * side_px, 0.02 * side_px, 0.1, 0.05,
        0.01;
  }

  std::vector<BundleBlock> blocks() const override { return {{BundleBlock::Kind::kCamera, camera_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    const Camera& lens = problem.cameras[camera_].camera.intrinsics;
    Vec6 offsets;
    offsets << std::log(lens.fx / focal_px_), lens.cx - (lens.width - 1) / 2.0, lens.cy - (lens.height - 1) / 2.0,
        lens.distortion[0], lens.distortion[1], std::log(lens.fy / lens.fx);
    if (jacobian != nullptr) *jacobian = Mat6(sigmas_.cwiseInverse().asDiagonal());
    return offsets.cwiseQuotient(sigmas_);
  }

 private:
  int camera_;
  double focal_px_;
  Vec6 sigmas_;
};

/// The limits are strict, because real errors are correlated and so larger than a covariance says.
FreeEntries well_determined(const Camera& lens, const Vec6& sigmas) {
  constexpr double kMaxFocalSigma = 0.03;
  constexpr double kMaxPrincipalPointSigma = 0.002;  // Of the longer side.
  constexpr double kMaxAspectSigma = 0.0003;
  FreeEntries entries = kDistortionEntries;
  if (sigmas[0] < kMaxFocalSigma) entries |= kFocalEntry;
  if (std::max(sigmas[1], sigmas[2]) < kMaxPrincipalPointSigma * std::max(lens.width, lens.height)) {
    entries |= kPrincipalPointEntries;
  }
  if (sigmas[5] < kMaxAspectSigma) entries |= kAspectEntry;
  return entries;
}

}  // namespace

void free_observable_intrinsics(BundleProblem& problem, const std::vector<bool>& chosen, bool all_intrinsics) {
  constexpr int kMaxCamerasToExamine = 50;
  std::vector<BundleBlock> blocks;
  for (int index = 0; index < count_of(problem.cameras); ++index) {
    BundleCamera& camera = problem.cameras[index];
    if (!chosen[index] || camera.camera.source == CalibrationSource::kGiven) continue;
    camera.free = kFocalEntry | kDistortionEntries;
    problem.factors.push_back(std::make_shared<OrdinaryLensPrior>(index, camera.camera));
    blocks.push_back({BundleBlock::Kind::kCamera, index});
  }
  if (blocks.empty() || count_of(blocks) > kMaxCamerasToExamine) return;
  for (const BundleBlock& block : blocks) problem.cameras[block.index].free |= all_intrinsics ? kAllFree : kAllFixed;
  const std::optional<Eigen::MatrixXd> covariance = bundle_covariance(problem, blocks);
  for (int i = 0; i < count_of(blocks); ++i) {
    BundleCamera& camera = problem.cameras[blocks[i].index];
    camera.free &= covariance
                       ? well_determined(camera.camera.intrinsics, covariance->diagonal().segment<6>(6 * i).cwiseSqrt())
                       : kAllFixed;
  }
}

}  // namespace cairn
