#include "optim/schur/schur_solver.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "optim/schur/schur_system.h"

namespace cairn {
namespace {

constexpr double kMinSchurDamping = 1e-12;
constexpr double kMaxSchurDamping = 1e12;
constexpr double kStepTolerance = 0.03;
constexpr double kCovarianceTolerance = 0.003;
// Reweighting overstates a robust loss's curvature, so steps fall short and gain more than predicted. The next one is
// then stretched; below a factor of two that cannot diverge.
constexpr double kTimidGainRatio = 1.2;
constexpr double kStretch = 1.7;

template <int B>
double model_cost(const SchurModel<B>& model) {
  const auto point_cost = [&](int point) { return model.point_cost(point); };
  const auto factor_cost = [&](int factor) { return model.factor_cost(factor); };
  return parallel_sum(model.structure().point_count(), point_cost, 512) +
         parallel_sum(model.structure().factor_blocks.size(), factor_cost, 64);
}

/// Nielsen's rule (1999).
struct SchurDamping {
  double value;
  double growth = 2;

  void accept(double gain_ratio) {
    value = std::max(kMinSchurDamping, value * std::max(1.0 / 3, 1 - std::pow(2 * gain_ratio - 1, 3)));
    growth = 2;
  }
  void reject() {
    // From a very low value, doubling would take many wasted steps to matter.
    constexpr double kFirmDamping = 1e-4;
    value = std::max(value * growth, std::sqrt(value * kFirmDamping));
    growth *= 2;
  }
};

}  // namespace

template <int B>
SolverSummary solve_schur(SchurModel<B>& model, const SolverOptions& options) {
  SchurSystem<B> system(model, options.back_end);
  const std::unique_ptr<LinearSolver> linear = system.make_solver(options.back_end, kStepTolerance);
  SolverSummary summary;
  summary.back_end = linear->name();
  summary.initial_cost = summary.final_cost = model_cost(model);
  SchurDamping damping{options.initial_damping};
  double stretch = 1;
  std::vector<Vec3> point_steps;
  while (summary.iterations < options.max_iterations && !summary.converged && std::isfinite(summary.final_cost)) {
    ++summary.iterations;
    system.build(damping.value);
    if (!linear->factorise(system.matrix())) {
      damping.reject();
      continue;
    }
    const Eigen::VectorXd block_step = linear->solve(system.right_side());
    const double predicted_fall = stretch * system.back_substitute(block_step, point_steps);
    for (Vec3& step : point_steps) step *= stretch;
    model.take_step(stretch * block_step, point_steps);
    const double cost = model_cost(model);
    const double fall = summary.final_cost - cost;
    summary.converged = std::abs(fall) <= options.cost_tolerance * cost || damping.value > kMaxSchurDamping;
    stretch = fall > kTimidGainRatio * predicted_fall ? kStretch : 1;
    if (fall > 0) {
      summary.final_cost = cost;
      summary.converged |= cost < options.target_cost;
      damping.accept(fall / predicted_fall);
    } else {
      model.undo_step();
      damping.reject();
    }
  }
  return summary;
}

template <int B>
std::optional<Eigen::MatrixXd> schur_covariance(const SchurModel<B>& model, std::span<const int> blocks) {
  SchurSystem<B> system(model, LinearBackEnd::kAutomatic);
  system.build(kMinSchurDamping);
  const std::unique_ptr<LinearSolver> linear = system.make_solver(LinearBackEnd::kDirect, kCovarianceTolerance);
  // Rounding can make the weak modes of a long chain look negative.
  constexpr double kRescueDamping = 1e-9;
  if (!linear->factorise(system.matrix())) {
    system.build(kRescueDamping);
    if (!linear->factorise(system.matrix())) return std::nullopt;
  }
  const int size = count_of(blocks) * B;
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(size, size);
  for (int i = 0; i < size; ++i) {
    const int block = blocks[i / B];
    if (block == kNoBlock || (model.structure().free_entries[block] >> (i % B) & 1) == 0) continue;
    const Eigen::VectorXd column = linear->solve(Eigen::VectorXd::Unit(system.matrix().size(), block * B + i % B));
    for (int j = 0; j < count_of(blocks); ++j) {
      if (blocks[j] != kNoBlock) covariance.col(i).segment<B>(j * B) = column.segment<B>(blocks[j] * B);
    }
  }
  return covariance;
}

template SolverSummary solve_schur(SchurModel<6>&, const SolverOptions&);
template SolverSummary solve_schur(SchurModel<9>&, const SolverOptions&);
template std::optional<Eigen::MatrixXd> schur_covariance(const SchurModel<6>&, std::span<const int>);

}  // namespace cairn
