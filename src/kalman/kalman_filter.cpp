#include "kalman/kalman_filter.h"

#include <Eigen/Cholesky>
#include <numeric>

namespace cairn {
namespace {

/// If the noise is right, a correction's covariance is what the state's covariance loses by it.
void observe_correction(NoiseKind kind, const Vec3& correction, const Eigen::MatrixXd& gain_root,
                        MeasuredNoise& noise) {
  const Eigen::LLT<Mat3> expected(gain_root.transpose().lazyProduct(gain_root));
  if (expected.info() != Eigen::Success) return;
  noise.observe(kind, std::min(chi_squared_gate(3), correction.dot(expected.solve(correction))), 3);
}

}  // namespace

KalmanFilter::KalmanFilter(const ImuState& start, const StartSigmas& sigmas, const Vec3& gyro)
    : estimate_{start, {}, {}}, first_velocity_mps_(start.velocity_mps) {
  Eigen::Matrix<double, kImuErrors, 1> deviations;
  deviations << sigmas.tilt_rad, sigmas.tilt_rad, 0, Vec3::Zero(), Vec3::Constant(sigmas.velocity_mps),
      Vec3::Constant(sigmas.gyro_bias), Vec3::Constant(sigmas.accel_bias), sigmas.time_offset_s,
      Vec3::Constant(sigmas.mounting_rad), Vec3::Constant(sigmas.mounting_m), sigmas.turn_gain;
  // The pose's deviations are the rig's, about its centre. The IMU's pose has the calibration's errors on top.
  ImuMatrix root = ImuMatrix::Identity();
  root.topRows<6>() = -rig_pose_by_imu(start, gyro);
  root.topLeftCorner<6, 6>() = se3_adjoint({Quat::Identity(), start.world_from_rig().translation});
  const Eigen::MatrixXd scaled = root * deviations.asDiagonal();
  covariance_ = scaled * scaled.transpose();
}

Mat6 KalmanFilter::pose_covariance() const {
  const int at = FilterEstimate::clone_at(count_of(estimate_.clones) - 1);
  Mat6 by_twist;
  by_twist << -skew(estimate_.clones.back().world_from_rig.translation), Mat3::Identity(), Mat3::Identity(),
      Mat3::Zero();
  Mat6 covariance = by_twist * covariance_.block<6, 6>(at, at) * by_twist.transpose();
  covariance.diagonal() = covariance.diagonal().cwiseMax(0);  // What is exact may round to below zero.
  return covariance;
}

void KalmanFilter::predict(const ImuInterval& interval) {
  const Propagation step = propagate(estimate_.imu, first_velocity_mps_, interval);
  estimate_.imu = step.end;
  first_velocity_mps_ = step.end.velocity_mps;
  const Eigen::MatrixXd transition = step.transition;
  Eigen::MatrixXd rows = transition * covariance_.topRows(kImuErrors);
  const Eigen::MatrixXd own = rows.leftCols(kImuErrors) * transition.transpose() + step.noise;
  rows.leftCols(kImuErrors) = (own + own.transpose()) / 2;
  covariance_.topRows(kImuErrors) = rows;
  covariance_.leftCols(kImuErrors) = rows.transpose();
}

void KalmanFilter::clone_pose(int frame, double time_s, const Vec3& gyro) {
  const Eigen::MatrixXd by_imu = rig_pose_by_imu(estimate_.imu, gyro);
  const int at = estimate_.landmark_at(0);
  std::vector<int> order(estimate_.size());
  std::iota(order.begin(), order.end(), 0);
  order.insert(order.begin() + at, 6, 0);  // Room for the clone, filled below.
  covariance_ = Eigen::MatrixXd(covariance_(order, order));
  Eigen::MatrixXd rows = by_imu * covariance_.topRows(kImuErrors);
  rows.middleCols(at, 6) = Eigen::MatrixXd(rows.leftCols(kImuErrors) * by_imu.transpose());
  covariance_.middleRows(at, 6) = rows;
  covariance_.middleCols(at, 6) = rows.transpose();
  estimate_.clones.push_back({frame, time_s, estimate_.imu.world_from_rig()});
}

void KalmanFilter::add_landmark(const AnchoredPoint& point, const Mat3& covariance) {
  estimate_.landmarks.push_back(point);
  covariance_.conservativeResizeLike(Eigen::MatrixXd::Zero(estimate_.size(), estimate_.size()));
  covariance_.bottomRightCorner<3, 3>() = covariance;
}

void KalmanFilter::loosen_landmark(int landmark, double variance_rad2) {
  covariance_.diagonal().segment<2>(estimate_.landmark_at(landmark)).array() += variance_rad2;
}

template <typename Item>
void KalmanFilter::keep_items(std::vector<Item>& items, int first_at, int item_size,
                              const std::function<bool(int)>& wanted) {
  std::vector<Item> kept;
  std::vector<bool> stays(covariance_.rows(), true);
  for (int i = 0; i < count_of(items); ++i) {
    if (wanted(i)) {
      kept.push_back(items[i]);
    } else {
      std::fill_n(stays.begin() + first_at + item_size * i, item_size, false);
    }
  }
  if (kept.size() == items.size()) return;
  std::vector<int> order;
  for (int i = 0; i < count_of(stays); ++i) {
    if (stays[i]) order.push_back(i);
  }
  covariance_ = Eigen::MatrixXd(covariance_(order, order));
  items = std::move(kept);
}

void KalmanFilter::keep_clones(const std::function<bool(int)>& wanted) {
  keep_items(estimate_.clones, FilterEstimate::clone_at(0), 6, wanted);
}

void KalmanFilter::keep_landmarks(const std::function<bool(int)>& wanted) {
  keep_items(estimate_.landmarks, estimate_.landmark_at(0), 3, wanted);
}

Eigen::MatrixXd KalmanFilter::innovation_covariance(const LinearMeasurement& measurement) const {
  const Eigen::MatrixXd with_state = covariance_ * measurement.jacobian.transpose();
  Eigen::MatrixXd innovation = with_state.transpose() * measurement.jacobian.transpose();
  innovation.diagonal().array() += 1;
  return innovation;
}

double KalmanFilter::misfit(const LinearMeasurement& measurement) const {
  const Eigen::LLT<Eigen::MatrixXd> expected(innovation_covariance(measurement));
  return measurement.residual.dot(expected.solve(measurement.residual));
}

void KalmanFilter::update(const Linearisation& linearise, MeasuredNoise& noise) {
  constexpr int kMaxRounds = 5;
  constexpr double kSettledSigmas = 2;  // How far the last round moved the predictions, as an RMS.
  const FilterEstimate prior = estimate_;
  Eigen::VectorXd step = Eigen::VectorXd::Zero(prior.size());
  Eigen::MatrixXd gain_root(0, prior.size());  // Its square is what the covariance loses.
  for (int round = 0; round < kMaxRounds; ++round) {
    const auto [jacobian, residual, raw_rows] = linearise(estimate_);
    if (residual.size() == 0) break;
    const Eigen::MatrixXd with_state = (covariance_ * jacobian.transpose()).transpose();
    Eigen::MatrixXd innovation = with_state * jacobian.transpose();
    innovation.diagonal().array() += 1;
    const Eigen::LLT<Eigen::MatrixXd> factor(innovation);
    if (factor.info() != Eigen::Success) break;
    gain_root = factor.matrixL().solve(with_state);
    const Eigen::VectorXd last = step;
    step = gain_root.transpose() * factor.matrixL().solve(Eigen::VectorXd(residual + jacobian * last));
    estimate_ = prior.stepped(step);
    if ((jacobian * (step - last)).squaredNorm() < square(kSettledSigmas) * raw_rows) break;
  }
  if (gain_root.rows() == 0) return;
  observe_correction(NoiseKind::kGyro, step.segment<3>(kBiasAt), gain_root.middleCols(kBiasAt, 3), noise);
  observe_correction(NoiseKind::kAccel, step.segment<3>(kVelocityAt), gain_root.middleCols(kVelocityAt, 3), noise);
  covariance_.selfadjointView<Eigen::Lower>().rankUpdate(gain_root.transpose(), -1);
  covariance_ = Eigen::MatrixXd(covariance_.selfadjointView<Eigen::Lower>());
}

double chi_squared_gate(int freedoms) {
  constexpr double kNormalQuantile = 2.3263;
  const double spread = 2.0 / (9 * freedoms);  // Wilson and Hilferty (1931): the cube root is nearly normal.
  return freedoms * std::pow(1 - spread + kNormalQuantile * std::sqrt(spread), 3);
}

}  // namespace cairn
