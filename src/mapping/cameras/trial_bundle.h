#pragma once

#include <functional>

#include "mapping/map_bundle.h"

namespace cairn {

/// A small solved problem of the main model, on which other cameras are tried.
class TrialBundle {
 public:
  /// Of the run of at most `length` keyframes that has most `worth`. `prepare` frees what every trial has free.
  TrialBundle(const Map& map, int length, const std::function<double(int frame)>& worth, const MapperOptions& options,
              const std::function<void(BundleProblem&)>& prepare = nullptr);

  struct Outcome {
    BundleProblem problem;
    double gain = 0;  ///< The share by which the cost fell.
  };
  Outcome attempt(const std::function<void(BundleProblem&)>& change) const;

  /// By camera.
  const std::vector<int>& observations() const { return observations_; }

 private:
  BundleProblem problem_;
  double cost_ = 0;
  std::vector<int> observations_;
};

/// Of the stretch that turns most, which shows a lens and a rig best.
TrialBundle turning_trial(const Map& map, const MapperOptions& options,
                          const std::function<void(BundleProblem&)>& prepare = nullptr);

}  // namespace cairn
