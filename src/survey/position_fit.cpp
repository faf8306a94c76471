#include "survey/position_fit.h"

#include <limits>

#include "base/statistics.h"

namespace cairn {

Placement fit_positions(PlacementProblem frame, std::span<const Vec3> in_model,
                        std::span<const MeasuredPosition> measured) {
  frame.in_model.assign(in_model.begin(), in_model.end());
  // Without any height, the stand-ins keep the model as level as it can lie.
  const bool has_heights = std::ranges::any_of(measured, &MeasuredPosition::has_height);
  for (const MeasuredPosition& own : measured) {
    frame.measured.push_back(own.position);
    frame.lacks_height.push_back(has_heights && !own.has_height);
  }
  return fit_placement(frame);
}

int drop_jumping_heights(const PlacementProblem& frame, std::span<const Vec3> in_model,
                         std::span<MeasuredPosition> measured) {
  constexpr double kNoiseSigmas = 6;  // A receiver's heights are twice as noisy as its places.
  std::vector<MeasuredPosition> flat(measured.begin(), measured.end());
  for (MeasuredPosition& own : flat) own = {{own.position.x(), own.position.y(), 0}};
  const Placement by_places = fit_positions(frame, in_model, flat);
  const auto distance_m = [&](int a, int b) {
    return by_places.world_from_model.scale * (in_model[a] - in_model[b]).norm();
  };
  const auto jumps = [&](int a, int b) {
    return std::abs(measured[a].position.z() - measured[b].position.z()) >
           distance_m(a, b) + kNoiseSigmas * std::max(frame.assumed_sigma_m, by_places.sigmas_m.x());
  };
  std::vector<std::vector<int>> runs;
  for (int i = 0; i < count_of(measured); ++i) {
    if (!measured[i].has_height) continue;
    if (runs.empty() || jumps(runs.back().back(), i)) runs.emplace_back();
    runs.back().push_back(i);
  }
  if (runs.size() < 2) return 0;
  const std::vector<int> believed = *std::ranges::max_element(runs, {}, &std::vector<int>::size);
  int dropped = 0;
  for (const std::vector<int>& run : runs) {
    const int nearest = std::ranges::min(believed, {}, [&](int other) { return distance_m(run[0], other); });
    if (!jumps(run[0], nearest)) continue;
    for (const int i : run) {
      measured[i].has_height = false;
      measured[i].position.z() = measured[nearest].position.z();
    }
    dropped += count_of(run);
  }
  return dropped;
}

WeightedPosition weighted(const MeasuredPosition& measured, const Placement& fit, double shared_error) {
  const double sigma_m = measured.sigma_m > 0 ? measured.sigma_m : fit.sigmas_m.x();
  const double height_sigma_m = measured.height_sigma_m > 0
                                    ? measured.height_sigma_m
                                    : shared_error * (measured.sigma_m > 0 ? 2 * sigma_m : fit.sigmas_m.z());
  return {measured.position, shared_error * sigma_m,
          measured.has_height ? height_sigma_m : std::numeric_limits<double>::infinity()};
}

Vec2 misfit_to_stated(const Placement& fit, std::span<const Vec3> in_model,
                      std::span<const MeasuredPosition> measured) {
  constexpr double kWildSigmas = 6;
  Eigen::Array2d squares = Eigen::Array2d::Zero();
  Eigen::Array2d counts = Eigen::Array2d::Zero();
  const auto add = [&](int part, double error_m, double sigma_m) {
    if (sigma_m == 0 || std::abs(error_m) > kWildSigmas * sigma_m) return;
    squares[part] += square(error_m / sigma_m);
    ++counts[part];
  };
  for (std::size_t i = 0; i < measured.size(); ++i) {
    const Vec3 error = fit.world_from_model * in_model[i] - measured[i].position;
    add(0, error.head<2>().norm() / std::numbers::sqrt2, measured[i].sigma_m);
    if (measured[i].has_height) add(1, error.z(), measured[i].height_sigma_m);
  }
  return (squares / counts.max(1)).sqrt();
}

}  // namespace cairn
