#include "planar/landmarks/track_breaks.h"

#include <Eigen/Dense>
#include <numeric>

#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

struct StepCheck {
  double flow_px = 0;  ///< The median.
  double chi2 = 0;     ///< Of the motion that the pixels agree on, by the velocities.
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
  return {median(std::move(flows_px)), step.dot(prior * step)};
}

}  // namespace

BrokenTracks break_at_slips(const StereoModel& model) {
  constexpr double kContradictingChi2 = 27.9;  // 99.99 % of six degrees of freedom.
  constexpr double kFrozenShare = 0.2;
  constexpr double kMovingPx = 1;
  const int steps = count_of(model.log.epochs) - 1;
  const std::vector<StepCheck> checks = parallel_map(
      steps, [&](int from) { return check_step(model, from); }, 16);
  BrokenTracks broken{model.log, {}};
  std::map<int, int> renamed;
  for (int epoch = 0; epoch <= steps; ++epoch) {
    if (const int from = epoch - 1; from >= 0) {
      const double around_px =
          std::max(checks[std::max(0, from - 1)].flow_px, checks[std::min(steps - 1, from + 1)].flow_px);
      if (checks[from].chi2 > kContradictingChi2 ||
          (around_px > kMovingPx && checks[from].flow_px < kFrozenShare * around_px)) {
        renamed.clear();
        ++broken.breaks;
      }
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
