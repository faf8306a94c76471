#include "geometry/placement.h"

#include <Eigen/Cholesky>
#include <limits>

#include "base/random.h"
#include "base/statistics.h"
#include "geometry/alignment.h"

namespace cairn {
namespace {

/// Receivers drift slowly, so that many fixes are worth no more than this many independent ones.
constexpr double kIndependentFixes = 10;
constexpr double kPlacementLossSigmas = 3;
constexpr double kPlacementOutlierSigmas = 6;

/// Turn about the world's axes, shift, and the log of the scale.
using PlacementStep = Vec7;

/// Cauchy-weighted normal equations, and their cost.
struct PlacementSystem {
  Mat7 matrix = Mat7::Zero();
  PlacementStep right_side = PlacementStep::Zero();
  double cost = 0;

  /// `squared` is that of the whole measurement that this row is part of.
  void add_row(double residual, const PlacementStep& by_step, double squared, double weight) {
    const double robust = weight / (1 + squared / square(kPlacementLossSigmas));
    matrix += robust * by_step * by_step.transpose();
    right_side -= robust * residual * by_step;
  }
  void add_cost(double squared, double weight) {
    cost += weight * square(kPlacementLossSigmas) / 2 * std::log1p(squared / square(kPlacementLossSigmas));
  }
};

class PlacementFit {
 public:
  explicit PlacementFit(const PlacementProblem& problem)
      : problem_(problem), count_(count_of(problem.measured)), weight_(std::min(1.0, kIndependentFixes / count_)) {}

  Placement run() {
    constexpr int kRolls = 8;
    Sim3 best = least_median_start();
    if (problem_.is_upright) best = about_vertical(best);
    measure_noise(best);
    best = descend(best);
    measure_noise(best);
    const Sim3 start = best;
    const Vec3 path = main_direction(start);
    for (int roll = 1; roll < kRolls && !problem_.is_upright; ++roll) {
      PlacementStep step = PlacementStep::Zero();
      step.head<3>() = path * to_radians(360.0 * roll / kRolls);
      const Sim3 other = descend(stepped(start, step));
      if (linearise(other).cost < linearise(best).cost) best = other;
    }
    return judge(best);
  }

 private:
  bool has_height(int i) const { return problem_.lacks_height.empty() || !problem_.lacks_height[i]; }

  Vec3 error_m(const Sim3& fit, int i) const {
    const Vec3 error = fit * problem_.in_model[i] - problem_.measured[i];
    return {error.x(), error.y(), has_height(i) ? error.z() : 0};
  }

  /// Without its tilt, heading the same way along the path.
  Sim3 about_vertical(const Sim3& fit) const {
    const Vec3 wanted = main_direction(fit);
    const Vec3 own = fit.rotation.conjugate() * wanted;
    const double yaw = std::atan2(wanted.y(), wanted.x()) - std::atan2(own.y(), own.x());
    Sim3 upright{fit.scale, so3_exp(yaw * Vec3::UnitZ()), Vec3::Zero()};
    upright.translation = fit * pivot_ - upright * pivot_;
    return upright;
  }

  /// Of the fit to all positions and those to random triples, the one whose median error is least.
  Sim3 least_median_start() {
    constexpr int kTriples = 200;
    constexpr int kFewestToSample = 6;
    const auto errors_of = [&](const Sim3& fit) {
      std::vector<double> errors(count_);
      for (int i = 0; i < count_; ++i) errors[i] = error_m(fit, i).norm();
      return errors;
    };
    Sim3 best = fit_similarity(problem_.in_model, problem_.measured, problem_.with_scale);
    double least = median(errors_of(best));
    Random random(0);
    for (int trial = 0; trial < kTriples && count_ >= kFewestToSample; ++trial) {
      const auto [a, b, c] = std::array{random.below(count_), random.below(count_), random.below(count_)};
      const auto triple = [a = a, b = b, c = c](const std::vector<Vec3>& all) {
        return std::array{all[a], all[b], all[c]};
      };
      const Sim3 fit = fit_similarity(triple(problem_.in_model), triple(problem_.measured), problem_.with_scale);
      const double error = median(errors_of(fit));
      if (error < least && fit.scale > 0) std::tie(best, least) = std::pair(fit, error);
    }
    const std::vector<double> errors = errors_of(best);
    pivot_ = problem_.in_model[std::ranges::min_element(errors) - errors.begin()];
    return best;
  }

  /// Heights never count as better than places: a receiver that repeats one altitude would seem perfect.
  void measure_noise(const Sim3& fit) {
    constexpr double kMedianOnLine = 0.6745;  // Of a normal error's size, in sigmas.
    std::vector<double> sideways;
    std::vector<double> upwards;
    for (int i = 0; i < count_; ++i) {
      sideways.push_back(error_m(fit, i).head<2>().norm());
      if (has_height(i)) upwards.push_back(std::abs(error_m(fit, i).z()));
    }
    const double spare = count_ - 2;
    const double sigma_m = std::sqrt(
        (count_ * square(median(sideways) / kRayleighMedian) + square(problem_.assumed_sigma_m)) / (spare + 1));
    sigmas_m_ = {sigma_m, sigma_m, std::max(sigma_m, median(upwards) / kMedianOnLine)};
  }

  /// From the pivot to the farthest point, in the world.
  Vec3 main_direction(const Sim3& fit) const {
    const Vec3& far =
        *std::ranges::max_element(problem_.in_model, {}, [&](const Vec3& p) { return (p - pivot_).norm(); });
    return fit.rotation * (far - pivot_).normalized();
  }

  /// Turns and scales about the pivot, which keeps the equations sound far from the world's origin.
  Sim3 stepped(const Sim3& fit, const PlacementStep& step) const {
    Sim3 next{fit.scale * std::exp(step[6]), (so3_exp(step.head<3>()) * fit.rotation).normalized(), Vec3::Zero()};
    next.translation = fit * pivot_ + step.segment<3>(3) - next * pivot_;
    return next;
  }

  PlacementSystem linearise(const Sim3& fit) const {
    constexpr double kUpsideDownCost = 8;  // That of an error of four sigmas.
    PlacementSystem system;
    PlacementStep by_step;
    for (int i = 0; i < count_; ++i) {
      const Vec3 residual = error_m(fit, i).cwiseQuotient(sigmas_m_);
      const Vec3 arm = fit.scale * (fit.rotation * (problem_.in_model[i] - pivot_));
      for (int axis = 0; axis < (has_height(i) ? 3 : 2); ++axis) {
        by_step << arm.cross(Vec3::Unit(axis)), Vec3::Unit(axis), problem_.with_scale ? arm[axis] : 0;
        system.add_row(residual[axis], by_step / sigmas_m_[axis], residual.squaredNorm(), weight_);
      }
      system.add_cost(residual.squaredNorm(), weight_);
    }
    for (const LevelDirection& level : problem_.level) {
      const Vec3 direction = fit.rotation * level.direction / level.sigma_rad;
      by_step << direction.cross(Vec3::UnitZ()), Vec3::Zero(), 0;
      system.add_row(direction.z(), by_step, square(direction.z()), level.weight);
      system.add_cost(square(direction.z()), level.weight);
    }
    if (problem_.is_upright) {
      system.matrix.topRows<2>().setZero();
      system.matrix.leftCols<2>().setZero();
      system.right_side.head<2>().setZero();
    }
    if ((fit.rotation * problem_.roughly_up).z() < 0) system.cost += kUpsideDownCost;
    return system;
  }

  Sim3 descend(Sim3 fit) const {
    constexpr int kMaxTrials = 100;
    constexpr double kCostTolerance = 1e-10;
    double damping = 1e-9;
    PlacementSystem system = linearise(fit);
    for (int trial = 0; trial < kMaxTrials; ++trial) {
      Mat7 damped = system.matrix;
      damped.diagonal().array() += damping * (1 + damped.diagonal().array());
      const Sim3 next = stepped(fit, damped.ldlt().solve(system.right_side));
      const PlacementSystem there = linearise(next);
      const double gain = system.cost - there.cost;
      if (gain > 0) std::tie(fit, system) = std::pair(next, there);
      if (std::abs(gain) < kCostTolerance) break;
      damping *= gain > 0 ? 0.1 : 10;
    }
    return fit;
  }

  Placement judge(const Sim3& fit) const {
    Placement placement{fit, 0, {}, std::numeric_limits<double>::infinity(), sigmas_m_};
    std::vector<Vec3> kept;
    Vec3 sum = Vec3::Zero();
    for (int i = 0; i < count_; ++i) {
      if (error_m(fit, i).cwiseQuotient(sigmas_m_).norm() < kPlacementOutlierSigmas) {
        sum += kept.emplace_back(fit * problem_.in_model[i]);
        placement.rmse_m += error_m(fit, i).squaredNorm();
      } else {
        placement.outliers.push_back(i);
      }
    }
    placement.rmse_m = std::sqrt(placement.rmse_m / std::max(1, count_of(kept)));
    double spread_m2 = 0;
    for (const Vec3& position : kept) spread_m2 += (position - sum / count_of(kept)).head<2>().squaredNorm();
    if (spread_m2 > 0) placement.uncertainty = sigmas_m_.x() / std::sqrt(weight_ * spread_m2);
    return placement;
  }

  const PlacementProblem& problem_;
  int count_;
  double weight_;
  Vec3 pivot_ = Vec3::Zero();  ///< In the model.
  Vec3 sigmas_m_ = Vec3::Ones();
};

}  // namespace

Placement fit_placement(const PlacementProblem& problem) { return PlacementFit(problem).run(); }

}  // namespace cairn
