#include "planar/landmarks/planar_smoother.h"

#include <Eigen/Dense>
#include <map>
#include <set>

#include "base/log.h"
#include "base/statistics.h"
#include "optim/linear/sparse_least_squares.h"

namespace cairn {
namespace {

/// The factor on a residual of this squared length: least squares within three sigmas, and Cauchy's loss beyond.
double sighting_weight(double chi2) {
  constexpr double kCoreChi2 = 9;
  return chi2 < kCoreChi2 ? 1 : std::sqrt(2 * kCoreChi2 / (kCoreChi2 + chi2));
}

class PlanarSmoother {
 public:
  PlanarSmoother(const SightingLog& log, const SightingModel& model, PlanarEstimate& estimate)
      : log_(log), model_(model), estimate_(estimate) {}

  void settle() {
    constexpr int kMostSteps = 30;
    constexpr double kSettledM = 2e-3;
    for (int round = 0; round < kMostSteps; ++round) {
      const Eigen::VectorXd step = linearised()->solve(0);
      for (int epoch = 1; epoch < count_of(estimate_.poses); ++epoch)
        estimate_.poses[epoch].mean = pose(epoch).stepped(step.segment<3>(row_of_pose(epoch)));
      for (int i = 0; i < count_of(estimate_.landmarks); ++i)
        estimate_.landmarks[i].position += step.segment<2>(row_of_landmark(i));
      if (step.size() == 0 || step.norm() < kSettledM * std::sqrt(step.size())) break;
    }
  }

  /// Gives every sighting to the best known landmark that it fits. Returns how many change.
  int pair_again() {
    constexpr double kCellM = 10;
    constexpr double kWidening = 4;  // As in the filter.
    const auto cell_of = [](const Vec2& place) {
      return std::pair(std::lround(place.x() / kCellM), std::lround(place.y() / kCellM));
    };
    std::map<std::pair<long, long>, std::vector<int>> near;
    for (int i = 0; i < count_of(estimate_.landmarks); ++i) {
      const auto [x, y] = cell_of(estimate_.landmarks[i].position);
      for (int k = 0; k < 9 && estimate_.landmarks[i].sightings > 0; ++k)
        near[{x + k % 3 - 1, y + k / 3 - 1}].push_back(i);
    }
    int changes = 0;
    for (int epoch = 0; epoch < count_of(log_.epochs); ++epoch) {
      std::vector<int> chosen;
      for (const RangeBearing& sighting : log_.epochs[epoch].sightings) {
        int best = kNone;
        const auto& candidates = near[cell_of(sighted_place(pose(epoch), sighting))];
        double least = INFINITY;
        for (const int i : candidates) {
          const double chi2 = chi2_of(epoch, sighting, i);
          // A landmark is as likely as it is often seen, so a twin withers.
          const double cost = chi2 / kWidening - 2 * std::log(estimate_.landmarks[i].sightings);
          if (chi2 > kWidening * kSightingGateChi2 || cost > least || std::ranges::count(chosen, i) > 0) continue;
          least = cost;
          best = i;
        }
        changes += best != estimate_.associations[epoch][chosen.size()] ? 1 : 0;
        chosen.push_back(best);
      }
      estimate_.associations[epoch] = std::move(chosen);
    }
    count_sightings();
    return changes;
  }

  /// Those that the filter took for wild get another chance.
  void restore_identities() {
    for (int epoch = 0; epoch < count_of(log_.epochs); ++epoch) {
      std::ranges::transform(log_.epochs[epoch].sightings, estimate_.associations[epoch].begin(),
                             [&](const RangeBearing& sighting) {
                               return sighting.landmark < count_of(estimate_.landmarks) &&
                                              estimate_.landmarks[sighting.landmark].sightings > 0
                                          ? sighting.landmark
                                          : kNone;
                             });
    }
  }

  void drop_wild_sightings() {
    constexpr double kWildChi2 = 4 * kSightingGateChi2;
    for (int epoch = 0; epoch < count_of(log_.epochs); ++epoch) {
      for (std::size_t i = 0; i < log_.epochs[epoch].sightings.size(); ++i) {
        int& landmark = estimate_.associations[epoch][i];
        if (landmark != kNone && !(chi2_of(epoch, log_.epochs[epoch].sightings[i], landmark) < kWildChi2))
          landmark = kNone;
      }
    }
    count_sightings();
  }

  void find_covariances() {
    const std::unique_ptr<SparseLeastSquares> system = linearised();
    system->solve(0);
    for (int epoch = 1; epoch < count_of(estimate_.poses); ++epoch)
      estimate_.poses[epoch].covariance = system->covariance(row_of_pose(epoch), 3);
    for (int i = 0; i < count_of(estimate_.landmarks); ++i)
      estimate_.landmarks[i].covariance = system->covariance(row_of_landmark(i), 2);
  }

 private:
  const Rigid2& pose(int epoch) const { return estimate_.poses[epoch].mean; }
  static int row_of_pose(int epoch) { return 3 * (epoch - 1); }
  int row_of_landmark(int landmark) const { return row_of_pose(count_of(estimate_.poses)) + 2 * landmark; }

  double chi2_of(int epoch, const RangeBearing& sighting, int landmark) const {
    const SightingError error(pose(epoch), estimate_.landmarks[landmark].position, sighting);
    return error.innovation.cwiseQuotient(model_.sigmas(sighting.range_m)).squaredNorm();
  }

  void count_sightings() {
    for (PlanarLandmark& landmark : estimate_.landmarks) landmark.sightings = 0;
    for (const std::vector<int>& landmarks : estimate_.associations) {
      for (const int landmark : landmarks) {
        if (landmark != kNone) ++estimate_.landmarks[landmark].sightings;
      }
    }
  }

  std::unique_ptr<SparseLeastSquares> linearised() const {
    auto system = std::make_unique<SparseLeastSquares>(row_of_landmark(count_of(estimate_.landmarks)));
    for (int epoch = 0; epoch < count_of(log_.epochs); ++epoch) {
      if (epoch > 0) {
        const UncertainRigid2 wheels = model_.motion(log_.epochs[epoch].step);
        const Rigid2 back = pose(epoch - 1).inverse();
        const Rigid2 moved = back * pose(epoch);
        const Mat3 weight = wheels.covariance.diagonal().cwiseSqrt().cwiseInverse().asDiagonal();
        const Mat3 by_after = weight * back.product_by_other();
        system->add<3, 3, 3>(weight * moved.minus(wheels.mean), row_of_pose(epoch - 1),
                             -by_after * pose(epoch - 1).product_by_self(moved), row_of_pose(epoch), by_after);
      }
      for (std::size_t i = 0; i < log_.epochs[epoch].sightings.size(); ++i) {
        const RangeBearing& sighting = log_.epochs[epoch].sightings[i];
        const int landmark = estimate_.associations[epoch][i];
        if (landmark == kNone) continue;
        const SightingError error(pose(epoch), estimate_.landmarks[landmark].position, sighting);
        Mat2 weight = model_.sigmas(sighting.range_m).cwiseInverse().asDiagonal();
        weight *= sighting_weight((weight * error.innovation).squaredNorm());
        system->add<2, 3, 2>(-weight * error.innovation, row_of_pose(epoch), weight * error.by_pose,
                             row_of_landmark(landmark), weight * error.by_landmark);
      }
    }
    return system;
  }

  const SightingLog& log_;
  const SightingModel& model_;
  PlanarEstimate& estimate_;
};

}  // namespace

PlanarEstimate smooth_planar(const SightingLog& log, const SightingModel& model, PlanarEstimate start) {
  constexpr int kPairingRounds = 3;
  PlanarSmoother smoother(log, model, start);
  smoother.settle();
  for (int round = 0; round < kPairingRounds && log.ids.empty() && smoother.pair_again() > 0; ++round)
    smoother.settle();
  if (!log.ids.empty()) {
    smoother.restore_identities();
    smoother.settle();
  }
  smoother.drop_wild_sightings();
  smoother.settle();
  smoother.find_covariances();
  return start;
}

}  // namespace cairn
