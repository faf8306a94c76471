#include "planar/landmarks/noise_fit.h"

#include "base/error.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "planar/landmarks/planar_ekf.h"

namespace cairn {
namespace {

constexpr int kRememberedLandmarks = 20;

struct ModelKnob {
  double SightingModel::*value;
  double least;  ///< Of a sigma, which moves by factors.
  double step;   ///< Of anything else.
};

/// The options' sigmas go into the model, and the rest is free.
std::vector<ModelKnob> free_knobs(const LandmarkOptions& options, SightingModel& model) {
  using Model = SightingModel;
  std::vector<ModelKnob> knobs{{&Model::speed_scale, 0, 0.04},
                               {&Model::turn_scale, 0, 0.06},
                               {&Model::turn_per_m, 0, 0.01},
                               {&Model::range_as_depth, 0, 0.3}};
  const auto offer = [&](double given, ModelKnob first, ModelKnob second, double second_share) {
    if (given == 0) return void(knobs.insert(knobs.end(), {first, second}));
    model.*first.value = given;
    model.*second.value = second_share * given;
  };
  offer(options.range_sigma_m, {&Model::range_sigma_m, 1e-3, 0}, {&Model::range_sigma_share, 1e-4, 0}, 0);
  offer(to_radians(options.bearing_sigma_deg), {&Model::bearing_sigma_rad, 1e-4, 0}, {&Model::across_sigma_m, 1e-3, 0},
        0);
  offer(options.travel_sigma_m, {&Model::along_sigma_m, 1e-3, 0}, {&Model::side_sigma_m, 1e-3, 0}, 1);
  offer(to_radians(options.turn_sigma_deg), {&Model::heading_sigma_rad, 1e-4, 0}, {&Model::turning_sigma_rad, 1e-3, 0},
        1);
  return knobs;
}

/// A parabola through three costs for each knob in turn, over steps that shrink.
void descend_knobs(std::span<const SightingEpoch> epochs, const Associations& associations,
                   std::span<const ModelKnob> knobs, std::span<const double> reaches, SightingModel& model) {
  const auto cost_of = [&](const SightingModel& tried) {
    std::vector<SightingEpoch> corrected(epochs.begin(), epochs.end());
    const double log_stretch = tried.correct_ranges(corrected);
    return run_planar_ekf(corrected, tried, {&associations, kRememberedLandmarks}).cost - log_stretch;
  };
  double cost = cost_of(model);
  for (const double reach : reaches) {
    for (const ModelKnob& knob : knobs) {
      const auto moved = [&](double steps) {
        SightingModel tried = model;
        double& value = tried.*knob.value;
        value =
            knob.step > 0 ? value + steps * reach * knob.step : std::max(knob.least, value * std::exp(steps * reach));
        return tried;
      };
      const std::vector<double> sides =
          parallel_map(2, [&](std::size_t side) { return cost_of(moved(side == 0 ? -1 : 1)); });
      const double bend = sides[0] + sides[1] - 2 * cost;
      const double steps = bend > 0              ? std::clamp((sides[0] - sides[1]) / (2 * bend), -2.0, 2.0)
                           : sides[0] < sides[1] ? -1
                                                 : 1;
      const double reached = cost_of(moved(steps));
      if (reached < cost) std::tie(model, cost) = std::pair(moved(steps), reached);
    }
  }
}

/// As many as give the sigmas to a few per cent, from where the robot first moves.
std::span<const SightingEpoch> telling_epochs(const SightingLog& log) {
  constexpr std::size_t kAmpleSightings = 6000;
  std::size_t first = 0;
  while (first + 1 < log.epochs.size() && log.epochs[first + 1].step.distance_m == 0) ++first;
  if (first + 1 == log.epochs.size()) first = 0;
  std::size_t end = first;
  for (std::size_t sightings = 0; end < log.epochs.size() && sightings < kAmpleSightings;)
    sightings += log.epochs[end++].sightings.size();
  return std::span(log.epochs).subspan(first, end - first);
}

/// How far the sightings lie from those of the epoch before, once the odometry has moved them.
double misfit_to_previous(const SightingEpoch& before, const SightingEpoch& epoch, double sign) {
  const auto place_of = [&](const Rigid2& pose, RangeBearing sighting) {
    sighting.bearing_rad *= sign;
    return sighted_place(pose, sighting);
  };
  std::vector<double> gaps_m;
  for (const RangeBearing& sighting : epoch.sightings) {
    double nearest_m = INFINITY;
    for (const RangeBearing& other : before.sightings) {
      if (other.landmark == sighting.landmark)
        nearest_m =
            std::min(nearest_m, (place_of(epoch.step.before_from_after, sighting) - place_of({}, other)).norm());
    }
    gaps_m.push_back(nearest_m);
  }
  return quantile(std::move(gaps_m), 0.25);
}

void refuse_mirrored_bearings(std::span<const SightingEpoch> epochs) {
  constexpr double kLeastTurnRad = to_radians(1);
  constexpr int kFewestVotes = 20;
  constexpr double kClearShare = 0.75;
  int votes = 0;
  int against = 0;
  for (std::size_t i = 1; i < epochs.size(); ++i) {
    if (std::abs(epochs[i].step.before_from_after.angle_rad) < kLeastTurnRad) continue;
    const double given = misfit_to_previous(epochs[i - 1], epochs[i], 1);
    const double mirrored = misfit_to_previous(epochs[i - 1], epochs[i], -1);
    votes += given != mirrored ? 1 : 0;
    against += mirrored < given ? 1 : 0;
  }
  if (votes >= kFewestVotes && against > kClearShare * votes)
    throw InputError(
        "The bearings turn the other way than the odometry does. Negate them: both must count to the left.");
}

}  // namespace

SightingModel fit_sighting_model(const SightingLog& log, const LandmarkOptions& options) {
  const std::span<const SightingEpoch> epochs = telling_epochs(log);
  refuse_mirrored_bearings(log.epochs);
  SightingModel model;
  const std::vector<ModelKnob> knobs = free_knobs(options, model);
  for (const std::vector<double>& reaches : {std::vector{0.8, 0.6}, std::vector{0.4, 0.3, 0.2}}) {
    std::vector<SightingEpoch> corrected(epochs.begin(), epochs.end());
    model.correct_ranges(corrected);
    const Associations associations =
        run_planar_ekf(corrected, model, {nullptr, kRememberedLandmarks}).estimate.associations;
    descend_knobs(epochs, associations, knobs, reaches, model);
  }
  return model;
}

}  // namespace cairn
