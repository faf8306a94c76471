#include "inertial/noise_estimation.h"

#include "base/random.h"
#include "base/statistics.h"
#include "optim/schur/schur_system.h"

namespace cairn {
namespace {

/// By recording and source of noise.
using NoiseShares = std::map<int, std::array<double, kNoiseSources.size()>>;

/// The links' rows of the linearised problem.
class LinkRows {
 public:
  LinkRows(const BundleProblem& problem, const SchurStructure& structure, std::span<const NoisyLink> links)
      : structure_(structure), links_(links), jacobians_(links.size()) {
    for (int i = 0; i < count_of(links); ++i)
      residuals.emplace_back(links[i].factor->evaluate(problem, &jacobians_[i]));
  }

  std::vector<Vec15> residuals;

  /// rows + J step.
  std::vector<Vec15> after_step(std::vector<Vec15> rows, const Eigen::VectorXd& step) const {
    for_each_entry([&](int link, int column, int entry) { rows[link] += step[entry] * jacobians_[link].col(column); });
    return rows;
  }

  /// -J' rows: what the step that best cancels them solves.
  Eigen::VectorXd right_side(const std::vector<Vec15>& rows) const {
    Eigen::VectorXd side = Eigen::VectorXd::Zero(6 * structure_.block_count());
    for_each_entry(
        [&](int link, int column, int entry) { side[entry] -= jacobians_[link].col(column).dot(rows[link]); });
    return side;
  }

  /// Adds weight * a' S b, where S is a source's part of the whitened covariance at unit density.
  void add_shares(const std::vector<Vec15>& a, const std::vector<Vec15>& b, double weight, NoiseShares& shares) const {
    for (int i = 0; i < count_of(links_); ++i) {
      const InertialFactor& factor = *links_[i].factor;
      const Vec15 left = factor.whitening().transpose().lazyProduct(a[i]);
      const Vec15 right = factor.whitening().transpose().lazyProduct(b[i]);
      for (std::size_t source = 0; source < kNoiseSources.size(); ++source) {
        shares[links_[i].recording][source] +=
            weight * left.dot(factor.measured().unit_covariances[source].lazyProduct(right));
      }
    }
  }

 private:
  /// Calls `visit(link, column of its Jacobian, entry of the step)` for the entries that are free.
  void for_each_entry(const auto& visit) const {
    for (int link = 0; link < count_of(links_); ++link) {
      const std::vector<int>& blocks = structure_.factor_blocks[links_[link].index];
      for (int column = 0; column < 6 * count_of(blocks); ++column) {
        const int block = blocks[column / 6];
        if (block == kNoBlock || (structure_.free_entries[block] >> (column % 6) & 1) == 0) continue;
        visit(link, column, 6 * block + column % 6);
      }
    }
  }

  const SchurStructure& structure_;
  std::span<const NoisyLink> links_;
  std::vector<Eigen::MatrixXd> jacobians_;
};

/// The redundancy is a trace, which a few random probes estimate (Hutchinson): it is what a fit leaves of pure noise.
NoiseShares redundancy_shares(const LinkRows& rows, LinearSolver& solver) {
  constexpr int kProbes = 8;
  NoiseShares shares;
  Random random(0);
  std::vector<Vec15> probe(rows.residuals.size());
  for (int round = 0; round < kProbes; ++round) {
    for (Vec15& signs : probe) {
      for (double& sign : signs) sign = 2 * random.below(2) - 1;
    }
    rows.add_shares(probe, rows.after_step(probe, solver.solve(rows.right_side(probe))), 1.0 / kProbes, shares);
  }
  return shares;
}

/// The stated value counts as a few observations, which steadies a source that the data says little about.
double rescaled_density(double density, double stated, double unit_squares, double unit_redundancy) {
  constexpr double kStatedWeight = 1;
  const double squares = square(density) * unit_squares + kStatedWeight * square(stated / density);
  const double redundancy = square(density) * std::max(0.0, unit_redundancy) + kStatedWeight;
  return std::max(stated, density * std::sqrt(squares / redundancy));
}

}  // namespace

void estimate_imu_noise(BundleProblem& problem, std::span<const NoisyLink> links, ImuSensors& sensors) {
  constexpr int kMaxRounds = 8;
  constexpr double kSettledChange = 0.1;
  const std::unique_ptr<SchurModel<6>> model = make_bundle_model(problem);
  SchurSystem<6> system(*model);
  const std::unique_ptr<LinearSolver> solver = make_linear_solver(system.matrix(), LinearBackEnd::kDirect);
  constexpr double kDamping = 1e-12;
  bool settled = false;
  for (int round = 0; round < kMaxRounds && !settled; ++round) {
    system.build(kDamping);
    if (!solver->factorise(system.matrix())) return;
    const LinkRows rows(problem, model->structure(), links);
    const std::vector<Vec15> fitted = rows.after_step(rows.residuals, solver->solve(system.right_side()));
    NoiseShares squares;
    rows.add_shares(fitted, fitted, 1, squares);
    settled = true;
    for (const auto& [recording, redundancy] : redundancy_shares(rows, *solver)) {
      ImuSensor& sensor = sensors.at(recording);
      for (std::size_t source = 0; source < kNoiseSources.size(); ++source) {
        double& density = sensor.calibration.noise.*kNoiseSources[source];
        const double rescaled = rescaled_density(density, sensor.expected.noise.*kNoiseSources[source],
                                                 squares[recording][source], redundancy[source]);
        settled = settled && std::abs(rescaled / density - 1) < kSettledChange;
        density = rescaled;
      }
    }
    for (const NoisyLink& link : links) link.factor->set_noise(sensors.at(link.recording).calibration.noise);
  }
}

}  // namespace cairn
