#include "planar/landmarks/joint_compatibility.h"

#include <Eigen/Dense>

#include "base/statistics.h"

namespace cairn {
namespace {

/// The 99.9 % quantile, by Wilson and Hilferty's cube.
double joint_gate(int degrees) {
  constexpr double kNormalQuantile = 3.09;
  const double variance = 2.0 / (9 * degrees);
  return degrees * std::pow(1 - variance + kNormalQuantile * std::sqrt(variance), 3);
}

/// Each pairing adds two rows to a Cholesky factor.
class CompatibilitySearch {
 public:
  using Covariance = std::function<Mat2(PairingIndex, PairingIndex)>;

  CompatibilitySearch(std::span<const std::vector<Pairing>> pairings, const Covariance& covariance)
      : pairings_(pairings), covariance_(covariance), open_from_(pairings.size() + 1) {
    for (int i = count_of(pairings) - 1; i >= 0; --i) open_from_[i] = open_from_[i + 1] + (pairings[i].empty() ? 0 : 1);
    factor_.setZero(2 * open_from_[0], 2 * open_from_[0]);
    whitened_.setZero(2 * open_from_[0]);
    descend(0, 0, 0);
  }

  std::vector<int> best() const {
    std::vector<int> chosen(pairings_.size(), -1);
    for (const auto& [sighting, pairing] : best_) chosen[sighting] = pairing;
    return chosen;
  }

 private:
  void descend(int sighting, double chi2, double cost) {
    constexpr int kMostTries = 3000;
    if (count_of(taken_) + open_from_[sighting] < count_of(best_)) return;
    if (sighting == count_of(pairings_)) {
      if (taken_.size() > best_.size() || cost < best_cost_) std::tie(best_, best_cost_) = std::tie(taken_, cost);
      return;
    }
    for (int k = 0; k < count_of(pairings_[sighting]) && tries_ < kMostTries; ++k) {
      const auto is_same = [&](PairingIndex other) { return at(other).landmark == at({sighting, k}).landmark; };
      if (std::ranges::any_of(taken_, is_same)) continue;
      ++tries_;
      const int row = extend({sighting, k});
      const double added = whitened_.segment<2>(row).squaredNorm();
      if (!(added < joint_gate(2) && chi2 + added < joint_gate(row + 2))) continue;
      taken_.emplace_back(sighting, k);
      descend(sighting + 1, chi2 + added, cost + added + 2 * std::log(factor_(row, row) * factor_(row + 1, row + 1)));
      taken_.pop_back();
    }
    descend(sighting + 1, chi2, cost);
  }

  const Pairing& at(PairingIndex index) const { return pairings_[index.first][index.second]; }

  int extend(PairingIndex index) {
    const int row = 2 * count_of(taken_);
    Eigen::MatrixX2d shared(row, 2);
    for (int i = 0; i < count_of(taken_); ++i) shared.middleRows<2>(2 * i) = covariance_(taken_[i], index);
    for (int i = 0; i < row; ++i)
      shared.row(i) = (shared.row(i) - factor_.row(i).head(i).lazyProduct(shared.topRows(i))) / factor_(i, i);
    const Mat2 own = Mat2(covariance_(index, index) - shared.transpose().lazyProduct(shared)).llt().matrixL();
    factor_.block(row, 0, 2, row) = shared.transpose();
    factor_.block<2, 2>(row, row) = own;
    whitened_.segment<2>(row) =
        own.inverse() * (at(index).innovation - shared.transpose().lazyProduct(whitened_.head(row)));
    return row;
  }

  std::span<const std::vector<Pairing>> pairings_;
  const Covariance& covariance_;
  std::vector<int> open_from_;  ///< How many sightings from each on have pairings.
  Eigen::MatrixXd factor_;
  Eigen::VectorXd whitened_;
  std::vector<PairingIndex> taken_;
  std::vector<PairingIndex> best_;
  double best_cost_ = INFINITY;
  int tries_ = 0;
};

}  // namespace

std::vector<int> jointly_compatible(std::span<const std::vector<Pairing>> pairings,
                                    const std::function<Mat2(PairingIndex, PairingIndex)>& covariance) {
  return CompatibilitySearch(pairings, covariance).best();
}

}  // namespace cairn
