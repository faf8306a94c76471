#pragma once

#include "kalman/camera_model.h"
#include "kalman/kalman_filter.h"

namespace cairn {

/// What one track says about the clones, once its point is projected out: only the part of its residuals in the left
/// null space of their Jacobian by the point is used.
class TrackConstraint {
 public:
  /// `rows` are at the fitted point, and more than three. `sigma_rad` is its keypoints' sigma.
  TrackConstraint(std::vector<MeasuredRow> rows, const FilterEstimate& estimate, const MeasuredNoise& noise,
                  double sigma_rad);

  int freedoms() const { return count_of(rows_) - 3; }

  /// The squared Mahalanobis distance from what a filter with this covariance predicts.
  double misfit(const Eigen::MatrixXd& covariance) const;

  /// Adds its normal equations, whose unknowns are the errors of the turn gain and the clones.
  void add_to(double weight, Eigen::MatrixXd& information, Eigen::VectorXd& pull) const;

  /// Tells `noise` what the residuals show, after an update that used the track and left this covariance.
  /// Returns the score of its slide: how strongly, and which way, they pull the point's ray as time goes on.
  Vec2 measure_noise(double weight, const Eigen::MatrixXd& covariance, MeasuredNoise& noise) const;

 private:
  /// N (N' covariance N)^-1 N', for a basis N of the null space.
  Eigen::MatrixXd projected_weights(const Eigen::MatrixXd& covariance) const;
  /// Of the rows' predictions.
  Eigen::MatrixXd predicted_covariance(const Eigen::MatrixXd& covariance) const;

  std::vector<MeasuredRow> rows_;
  Eigen::VectorXd residual_;
  Eigen::VectorXd ages_s_;                        ///< Each row's time since the first.
  std::map<NoiseKind, Eigen::MatrixXd> lasting_;  ///< The covariances of the kinds of noise that rows share.
  Eigen::MatrixXd noise_covariance_;              ///< Of all kinds.
};

/// At most one row for each of those unknowns, with the same normal equations.
LinearMeasurement compressed_measurement(const Eigen::MatrixXd& information, const Eigen::VectorXd& pull, int raw_rows);

}  // namespace cairn
