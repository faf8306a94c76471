#pragma once

#include <memory>

#include "optim/bundle/loss.h"
#include "optim/schur/schur_solver.h"
#include "scene/rig.h"

namespace cairn {

/// Bit i is set if entry i of a block's step may change.
using FreeEntries = std::uint8_t;
constexpr FreeEntries kAllFixed = 0;
constexpr FreeEntries kAllFree = 0b111111;

struct BundlePose {
  Rigid3 rig_from_world;  ///< Steps as in Rigid3::stepped.
  FreeEntries free = kAllFree;
};

/// A zoom of another camera also takes all that one's steps, and frees only its own focal length.
struct BundleCamera {
  RigCamera camera;  ///< Its intrinsics step as in Camera::stepped.
  FreeEntries free = kAllFixed;
  FreeEntries free_further = kAllFixed;
  FreeEntries free_mounting = kAllFixed;  ///< See stepped_mounting.
  FreeEntries free_readout = kAllFixed;   ///< The two entries of RigCamera::readout_s.
};

/// A step of cam_from_rig: a turn about the camera's centre, and a shift of that centre, twice across the baseline and
/// once along it. Without the last, the baseline keeps its length.
Rigid3 stepped_mounting(const Rigid3& cam_from_rig, const Vec6& step);
constexpr FreeEntries kTurnEntries = 0b000111;
constexpr FreeEntries kBaselineLengthEntry = 0b100000;

/// Up to six unknowns that only factors read (velocities, biases). Steps are added to the value.
struct BundleState {
  Vec6 value = Vec6::Zero();
  FreeEntries free = kAllFree;
};

struct BundleObservation {
  int pose = 0;
  int camera = 0;
  Vec2f pixel = Vec2f::Zero();
  float sigma_px = 1;
  float depth_m = 0;  ///< Zero if not measured.
};

struct BundlePoint {
  Vec3 position = Vec3::Zero();
  int observation_count = 0;
  bool fixed = false;
  /// If positive, a weak pull towards this distance from the first pose that sees it, which there must be.
  double expected_distance = 0;
};

struct BundleBlock {
  enum class Kind { kPose, kCamera, kState, kFurther, kMounting, kReadout };  ///< The last three are a camera's too.
  Kind kind = Kind::kPose;
  int index = 0;
};

struct BundleProblem;

/// Residuals that touch no point: other sensors' measurements, and priors.
class BundleFactor {
 public:
  virtual ~BundleFactor() = default;
  virtual std::vector<BundleBlock> blocks() const = 0;
  /// Residuals in units of their standard deviation and, if asked for, their Jacobian with six columns a block.
  virtual Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const = 0;
  /// On the length of all its residuals.
  virtual Loss loss() const { return {}; }
};

/// Bundle adjustment for every sensor. The caller fixes the gauge.
struct BundleProblem {
  std::vector<BundlePose> poses;
  std::vector<BundleCamera> cameras;
  std::vector<BundleState> states;
  std::vector<BundlePoint> points;
  std::vector<BundleObservation> observations;  ///< Point by point, in the order of `points`.
  /// By observation, in pixels a second; needed only where a readout time is free. Their pixels move with it.
  std::vector<Vec2f> velocities;
  std::vector<std::shared_ptr<const BundleFactor>> factors;

  Loss loss;
  /// The noise of a depth sensor that triangulates is constant in inverse depth.
  double inverse_depth_sigma_per_m = 0.01;
  /// Points stay within this distance of their first camera, which stands in for infinity.
  double max_distance = 1e5;
};

SolverSummary solve_bundle(BundleProblem& problem, const SolverOptions& options = {});

/// The covariance of the blocks' steps at the problem's present values. The gauge must be fixed; nothing if the
/// system cannot be factorised.
std::optional<Eigen::MatrixXd> bundle_covariance(BundleProblem& problem, std::span<const BundleBlock> blocks);

/// The problem as the solver sees it. It refers to `problem`, and steps change that.
std::unique_ptr<SchurModel<6>> make_bundle_model(BundleProblem& problem);

}  // namespace cairn
