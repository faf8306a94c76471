#pragma once

#include <Eigen/SparseCore>
#include <functional>

#include "kalman/measured_noise.h"
#include "kalman/propagation.h"

namespace cairn {

/// residual = jacobian * error + noise of unit variance.
struct LinearMeasurement {
  Eigen::SparseMatrix<double, Eigen::RowMajor> jacobian;
  Eigen::VectorXd residual;
  int raw_rows = 0;  ///< Before any were merged.
};

using Linearisation = std::function<LinearMeasurement(const FilterEstimate&)>;

/// Standard deviations of a first state.
struct StartSigmas {
  double tilt_rad = 0;
  double velocity_mps = 0;
  double gyro_bias = 0;
  double accel_bias = 0;
  double time_offset_s = 0;  ///< Zero holds it, and likewise the mounting.
  double mounting_rad = 0;
  double mounting_m = 0;
  double turn_gain = 0;
};

/// An estimate with its joint covariance.
class KalmanFilter {
 public:
  /// The rig's first position and heading define the world, so they are exact. `gyro` is the reading at that time.
  KalmanFilter(const ImuState& start, const StartSigmas& sigmas, const Vec3& gyro);

  const FilterEstimate& estimate() const { return estimate_; }
  const Eigen::MatrixXd& covariance() const { return covariance_; }
  /// Of the newest clone, as in StampedCovariance.
  Mat6 pose_covariance() const;

  void predict(const ImuInterval& interval);
  void clone_pose(int frame, double time_s, const Vec3& gyro);
  /// Its error must be independent of the state's, as it is if it was measured from its anchor alone.
  void add_landmark(const AnchoredPoint& point, const Mat3& covariance);
  /// Lets a landmark's direction wander.
  void loosen_landmark(int landmark, double variance_rad2);
  /// Marginalises the clones and landmarks, by index, that are not wanted.
  void keep_clones(const std::function<bool(int)>& wanted);
  void keep_landmarks(const std::function<bool(int)>& wanted);

  /// The covariance that the residual should have.
  Eigen::MatrixXd innovation_covariance(const LinearMeasurement& measurement) const;
  /// The residual's squared Mahalanobis distance.
  double misfit(const LinearMeasurement& measurement) const;

  /// A large correction, as after a dark stretch, is linearised again where it led (the iterated update).
  /// Its size tells `noise` how well the IMU predicted.
  void update(const Linearisation& linearise, MeasuredNoise& noise);

 private:
  template <typename Item>
  void keep_items(std::vector<Item>& items, int first_at, int item_size, const std::function<bool(int)>& wanted);

  FilterEstimate estimate_;
  Eigen::MatrixXd covariance_;
  Vec3 first_velocity_mps_;
};

/// The squared Mahalanobis distance that 99 % of good measurements with this many degrees of freedom stay below.
double chi_squared_gate(int freedoms);

}  // namespace cairn
