#include "planar/landmarks/track_breaks.h"

#include <Eigen/Dense>
#include <numeric>

#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

struct StepCheck {
  double flow_px = 0;            ///< The median.
  double chi2 = 0;               ///< Of the motion that the pixels agree on, by the velocities.
  Vec6 velocity = Vec6::Zero();  ///< That motion as the body's.
  bool is_broken = false;
};

StepCheck check_step(const StereoModel& model, int from) {
  constexpr int kRounds = 8;
  constexpr double kFlowSigmaPx = 1.5;
  std::map<int, Vec3> before;
  for (const auto& [landmark, pixel] : model.log.epochs[from].pixels) before[landmark] = pixel;
  std::vector<std::pair<Vec3, Vec3>> rays;
  std::vector<double> flows_px;
  for (const auto& [landmark, pixel] : model.log.epochs[from + 1].pixels) {
    if (!before.contains(landmark)) continue;
    rays.emplace_back(model.ray_of(before[landmark]), model.ray_of(pixel));
    flows_px.push_back((pixel - before[landmark]).head<2>().norm());
  }
  const auto [expected, covariance] = model.motion(from);
  const Mat6 prior = covariance.inverse();
  const Mat3 whitening = model.pixel_by_ray / kFlowSigmaPx;
  Vec6 step = Vec6::Zero();
  for (int round = 0; round < kRounds; ++round) {
    Mat6 information = prior;
    Vec6 gradient = prior * step;
    for (const auto& [old, ray] : rays) {
      const MovedRay moved(expected.stepped(step), old);
      const Vec3 error = whitening * (moved.ray - ray);
      const Mat36 by_step = whitening * moved.by_step;
      const double weight = moved.is_ahead ? 1 / std::sqrt(1 + error.squaredNorm()) : 0;
      information += weight * by_step.transpose() * by_step;
      gradient += weight * by_step.transpose() * error;
    }
    step -= information.ldlt().solve(gradient);
  }
  return {median(std::move(flows_px)), step.dot(prior * step), model.velocity_of(from, expected.stepped(step))};
}

void mark_broken_steps(std::vector<StepCheck>& checks) {
  constexpr double kContradictingChi2 = 27.9;  // 99.99 % of six degrees of freedom.
  constexpr double kFrozenShare = 0.2;
  constexpr double kMovingPx = 1;
  const int last = count_of(checks) - 1;
  for (int step = 0; step <= last; ++step) {
    const double around_px = std::max(checks[std::max(0, step - 1)].flow_px, checks[std::min(last, step + 1)].flow_px);
    checks[step].is_broken = checks[step].chi2 > kContradictingChi2 ||
                             (around_px > kMovingPx && checks[step].flow_px < kFrozenShare * around_px);
  }
}

/// A step's velocity from those that the pixels show so many steps before and after. Nothing if one is not there.
std::optional<Vec6> velocity_between(std::span<const StepCheck> checks, int step, int before, int after) {
  if (step < before || step + after >= count_of(checks) || checks[step - before].is_broken ||
      checks[step + after].is_broken)
    return std::nullopt;
  return (after * checks[step - before].velocity + before * checks[step + after].velocity) / (before + after);
}

/// How far that errs, on the steps where it can be tried.
Vec6 variances_between(std::span<const StepCheck> checks, int before, int after) {
  constexpr int kFewestTrials = 20;
  Vec6 sum = Vec6::Zero();
  int trials = 0;
  for (int step = 0; step < count_of(checks); ++step) {
    const std::optional<Vec6> guess = velocity_between(checks, step, before, after);
    if (!guess || checks[step].is_broken) continue;
    sum += (*guess - checks[step].velocity).cwiseAbs2();
    ++trials;
  }
  return trials < kFewestTrials ? Vec6::Constant(INFINITY) : Vec6((sum / trials).cwiseMax(1e-12));
}

/// A vehicle's motion changes slowly, so the steps around a break often say more of it than noisy velocities do.
void bridge_breaks(std::span<const StepCheck> checks, const Vec6& velocity_sigmas, BrokenTracks& broken) {
  constexpr int kLongestSpan = 4;  // Steps.
  const Vec6 given_weights = velocity_sigmas.cwiseAbs2().cwiseInverse();
  for (int span = 2; span <= kLongestSpan; ++span) {
    for (int before = 1; before < span; ++before) {
      const Vec6 weights = variances_between(checks, before, span - before).cwiseInverse();
      for (int step = 0; step < count_of(checks); ++step) {
        const std::optional<Vec6> guess = velocity_between(checks, step, before, span - before);
        if (!guess || !checks[step].is_broken || broken.bridged_sigmas.contains(step)) continue;
        Vec6& velocity = broken.log.epochs[step].velocity;
        velocity += (*guess - velocity).cwiseProduct(weights).cwiseQuotient(weights + given_weights);
        broken.bridged_sigmas[step] = (weights + given_weights).cwiseInverse().cwiseSqrt();
      }
    }
  }
}

}  // namespace

BrokenTracks break_at_slips(const StereoModel& model) {
  const int steps = count_of(model.log.epochs) - 1;
  std::vector<StepCheck> checks = parallel_map(
      steps, [&](int from) { return check_step(model, from); }, 16);
  mark_broken_steps(checks);
  BrokenTracks broken{model.log, {}};
  bridge_breaks(checks, model.velocity_sigmas, broken);
  std::map<int, int> renamed;
  for (int epoch = 0; epoch <= steps; ++epoch) {
    if (epoch > 0 && checks[epoch - 1].is_broken) {
      renamed.clear();
      ++broken.breaks;
    }
    for (StereoPixel& seen : broken.log.epochs[epoch].pixels) {
      const auto [entry, is_new] = renamed.try_emplace(seen.landmark, count_of(broken.original_of));
      if (is_new) broken.original_of.push_back(seen.landmark);
      seen.landmark = entry->second;
    }
  }
  broken.log.landmarks = count_of(broken.original_of);
  return broken;
}

}  // namespace cairn
