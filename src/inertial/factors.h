#pragma once

#include "inertial/preintegration.h"
#include "optim/bundle/bundle.h"

namespace cairn {

/// One frame's unknowns in a BundleProblem.
struct InertialNode {
  int pose = 0;
  int velocity = 0;    ///< A state: three entries, in the upright world.
  int bias = 0;        ///< A state.
  bool placed = true;  ///< Its pose is in the world that is being placed. If not, it is in the upright world already.
};

/// The unknowns that many frames share. A placed point x lies at placement * (scale * x) in the upright, metric world.
/// Gravity and scale are thus single unknowns with a covariance, and the images keep their own gauge.
struct InertialShared {
  int placement = 0;     ///< A pose.
  int scale = 0;         ///< A state of one entry.
  int rig_from_imu = 0;  ///< A pose.
  int time_offset = 0;   ///< A state of one entry.
};

BodyState body_state(const BundleProblem& problem, const InertialNode& node, const InertialShared& shared);

/// The IMU's measurement between two frames, and the walk of its biases: 15 residuals.
class InertialFactor : public BundleFactor {
 public:
  /// `time_offset_s` is the one that the interval's ends were taken with.
  InertialFactor(const Preintegration& measured, double time_offset_s, const InertialNode& from, const InertialNode& to,
                 const InertialShared& shared, const ImuNoise& noise);

  std::vector<BundleBlock> blocks() const override;
  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override;

  void set_noise(const ImuNoise& noise);
  const Preintegration& measured() const { return measured_; }
  /// Turns errors into residuals of unit variance.
  const Mat15& whitening() const { return whitening_; }

 private:
  Preintegration measured_;
  double time_offset_s_;
  std::array<InertialNode, 2> nodes_;
  InertialShared shared_;
  Mat15 whitening_;
};

/// Pulls a state towards `mean`. An entry's weight is one over its standard deviation, or zero.
std::shared_ptr<BundleFactor> state_prior(int state, const Vec6& mean, const Vec6& weights);

/// Pulls a pose towards `mean`. The covariance is that of its step.
std::shared_ptr<BundleFactor> pose_prior(int pose, const Rigid3& mean, const Mat6& covariance);

}  // namespace cairn
