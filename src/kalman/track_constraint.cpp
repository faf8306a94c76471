#include "kalman/track_constraint.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>

namespace cairn {

TrackConstraint::TrackConstraint(std::vector<MeasuredRow> rows, const FilterEstimate& estimate,
                                 const MeasuredNoise& noise, double sigma_rad)
    : rows_(std::move(rows)), residual_(rows_.size()), ages_s_(rows_.size()) {
  const int size = count_of(rows_);
  noise_covariance_.setZero(size, size);
  for (int i = 0; i < size; ++i) {
    residual_[i] = rows_[i].residual;
    ages_s_[i] = estimate.clones[rows_[i].clone].time_s - estimate.clones[rows_[0].clone].time_s;
    noise_covariance_(i, i) = noise.variance(rows_[i].kind);
  }
  // Each of these turns the point's ray, by angles that are correlated between two rows as `kernel` says.
  const auto add_lasting = [&](NoiseKind kind, const auto& kernel) {
    const double variance_rad2 = noise.variance(kind) * square(sigma_rad);
    Eigen::MatrixXd& covariance = lasting_[kind] = Eigen::MatrixXd(size, size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j) {
        covariance(i, j) = covariance(j, i) =
            variance_rad2 * kernel(i, j) * rows_[i].by_point.head<2>().dot(rows_[j].by_point.head<2>());
      }
    }
    noise_covariance_ += covariance;
  };
  add_lasting(NoiseKind::kDrift, [&](int /*later*/, int earlier) { return ages_s_[earlier]; });
  add_lasting(NoiseKind::kSlide, [&](int i, int j) { return ages_s_[i] * ages_s_[j]; });
  add_lasting(NoiseKind::kPartner,
              [&](int i, int j) { return rows_[i].camera > 0 && rows_[i].camera == rows_[j].camera ? 1 : 0; });
}

Eigen::MatrixXd TrackConstraint::projected_weights(const Eigen::MatrixXd& covariance) const {
  const int size = count_of(rows_);
  Eigen::MatrixXd by_point(size, 3);
  for (int i = 0; i < size; ++i) by_point.row(i) = rows_[i].by_point;
  // Three reflections turn the point's columns into the first three axes; the other axes span the null space.
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(by_point);
  const auto reflections = qr.householderQ();
  Eigen::MatrixXd turned = reflections.transpose() * covariance;
  turned = Eigen::MatrixXd(reflections.transpose() * Eigen::MatrixXd(turned.transpose()));
  Eigen::MatrixXd weights = Eigen::MatrixXd::Zero(size, size);
  weights.bottomRightCorner(freedoms(), freedoms()) =
      Eigen::LLT<Eigen::MatrixXd>(turned.bottomRightCorner(freedoms(), freedoms()))
          .solve(Eigen::MatrixXd::Identity(freedoms(), freedoms()));
  weights = Eigen::MatrixXd(reflections * weights);
  return reflections * Eigen::MatrixXd(weights.transpose());
}

Eigen::MatrixXd TrackConstraint::predicted_covariance(const Eigen::MatrixXd& covariance) const {
  Eigen::MatrixXd predicted(rows_.size(), rows_.size());
  for (int i = 0; i < count_of(rows_); ++i) {
    const Eigen::VectorXd with_state =
        covariance.middleCols<6>(FilterEstimate::clone_at(rows_[i].clone)).lazyProduct(rows_[i].by_pose);
    for (int j = 0; j < count_of(rows_); ++j) {
      predicted(j, i) = rows_[j].by_pose.dot(with_state.segment<6>(FilterEstimate::clone_at(rows_[j].clone)));
    }
  }
  return predicted;
}

double TrackConstraint::misfit(const Eigen::MatrixXd& covariance) const {
  return residual_.dot(projected_weights(noise_covariance_ + predicted_covariance(covariance)) * residual_);
}

Vec2 TrackConstraint::measure_noise(double weight, const Eigen::MatrixXd& covariance, MeasuredNoise& noise) const {
  const Eigen::MatrixXd weights = projected_weights(noise_covariance_);
  Eigen::VectorXd weighted = weights * residual_;
  // A bad track counts as if it lay on the gate. Leaving it out would let the noise shrink, and never grow back.
  weighted /= std::sqrt(std::max(1.0, weighted.dot(residual_) / chi_squared_gate(freedoms())));
  const Eigen::MatrixXd absorbed = weights * Eigen::MatrixXd(predicted_covariance(covariance) * weights);
  const Eigen::MatrixXd expected = weights - weight * absorbed;  // The covariance of `weighted`.
  for (int i = 0; i < count_of(rows_); ++i) {
    const double variance = noise.variance(rows_[i].kind);
    noise.observe(rows_[i].kind, variance * square(weighted[i]), variance * std::max(0.0, expected(i, i)));
  }
  for (const auto& [kind, part] : lasting_) {
    noise.observe(kind, weighted.dot(part * weighted), std::max(0.0, expected.cwiseProduct(part).sum()));
  }
  Vec2 score = Vec2::Zero();
  for (int i = 0; i < count_of(rows_); ++i) score += ages_s_[i] * weighted[i] * rows_[i].by_point.head<2>();
  return score;
}

void TrackConstraint::add_to(double weight, Eigen::MatrixXd& information, Eigen::VectorXd& pull) const {
  // The anchor's pose needs no columns: it only moves the point, which is projected out.
  const Eigen::MatrixXd weights = weight * projected_weights(noise_covariance_);
  const auto column = [&](int row) { return FilterEstimate::clone_at(rows_[row].clone) - kTurnGainAt; };
  Eigen::MatrixXd weighted = Eigen::MatrixXd::Zero(pull.size(), count_of(rows_));
  for (int i = 0; i < count_of(rows_); ++i) {
    weighted.row(0) += rows_[i].by_turn_gain * weights.row(i);
    weighted.middleRows<6>(column(i)) += rows_[i].by_pose.lazyProduct(weights.row(i));
  }
  pull += weighted * residual_;
  for (int i = 0; i < count_of(rows_); ++i) {
    information.col(0) += rows_[i].by_turn_gain * weighted.col(i);
    information.middleCols<6>(column(i)) += weighted.col(i).lazyProduct(rows_[i].by_pose.transpose());
  }
}

LinearMeasurement compressed_measurement(const Eigen::MatrixXd& information, const Eigen::VectorXd& pull,
                                         int raw_rows) {
  constexpr double kRoundingShare = 1e-13;
  if (raw_rows == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> modes(information);
  const Eigen::VectorXd& strengths = modes.eigenvalues();
  const Eigen::Index rank = (strengths.array() > kRoundingShare * strengths.maxCoeff()).count();
  const Eigen::VectorXd roots = strengths.tail(rank).cwiseSqrt();
  const Eigen::MatrixXd directions = modes.eigenvectors().rightCols(rank).transpose();
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(rank, kTurnGainAt + pull.size());
  jacobian.rightCols(pull.size()) = roots.asDiagonal() * directions;
  return {jacobian.sparseView(), (directions * pull).cwiseQuotient(roots), raw_rows};
}

}  // namespace cairn
