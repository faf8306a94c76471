#pragma once

#include <optional>
#include <span>
#include <string>

#include "eval/trajectory/options.h"
#include "eval/trajectory/pose_pairs.h"
#include "scene/pose_covariance.h"

namespace cairn {

/// Of normalised estimation errors squared: e' P^-1 e. If the covariances are right, their mean is `freedoms`.
struct NeesStatistics {
  int freedoms = 0;
  double lower_bound = 0;  ///< 95 % of a chi-squared distribution lies between the bounds.
  double upper_bound = 0;
  double mean = 0;
  double median = 0;
  double share_within = 0;
  double share_above = 0;
};

struct Nees {
  AlignMode align = AlignMode::kYaw;  ///< What was fitted, to the first pair alone.
  std::size_t poses = 0;
  NeesStatistics pose;
  NeesStatistics position;
  NeesStatistics rotation;
};

/// `pairs` are not aligned, and `stamps_ns` are their estimates' own times, by which `covariances` are looked up.
///
/// A covariance tells the error in the world that the estimator's first pose defines, and a fit to the whole path would
/// take away part of that error. So whatever `asked` is, only what the estimator cannot know is fitted, at the first
/// pair: position and yaw, or the whole pose if its covariance is zero. kNone fits nothing.
std::optional<Nees> score_covariances(const PosePairs& pairs, std::span<const std::int64_t> stamps_ns,
                                      std::span<const StampedCovariance> covariances, AlignMode asked,
                                      std::vector<std::string>& warnings);

}  // namespace cairn
