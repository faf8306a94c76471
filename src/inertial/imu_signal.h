#pragma once

#include <span>
#include <vector>

#include "scene/rig.h"

namespace cairn {

/// A stretch over which the readings change linearly. A reading is the gyroscope's three values, then the
/// accelerometer's.
struct ImuStep {
  double duration_s = 0;
  Vec6 first = Vec6::Zero();
  Vec6 last = Vec6::Zero();
  Vec2 gap_variance = Vec2::Zero();  ///< Within a gap: squared noise densities that stand for the missing samples.
};

/// An IMU's samples as a function of time, in seconds from an origin on its own clock. It is linear between samples,
/// across gaps too, and constant beyond the ends.
class ImuSignal {
 public:
  /// Needs two samples or more.
  ImuSignal(std::span<const ImuSample> samples, std::int64_t origin_ns);

  Vec6 at(double time_s) const;
  Vec6 mean(double from_s, double to_s) const;
  /// The mean over a moment, since single samples are mostly vibration.
  Vec6 smoothed_at(double time_s) const;
  std::vector<ImuStep> steps(double from_s, double to_s) const;

  /// The times of the samples within [from_s, to_s), and of those filled into gaps.
  std::span<const double> times_s(double from_s, double to_s) const;
  bool covers(double time_s) const;
  /// The length of each gap.
  const std::vector<double>& gaps_s() const { return gaps_s_; }

 private:
  int step_at(double time_s) const;
  Vec6 integral_to(double time_s) const;
  Vec2 variance_over(double lag_s) const;
  void fill_gaps();

  std::vector<double> times_s_;
  std::vector<Vec6> readings_;
  std::vector<Vec2> gap_variances_;  ///< Of the step that follows each sample.
  std::vector<Vec6> integrals_;
  std::vector<double> gaps_s_;
  double usual_step_s_ = 0;
};

}  // namespace cairn
