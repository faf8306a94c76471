#pragma once

#include <span>
#include <vector>

#include "scene/map.h"

namespace cairn {

/// Keypoints of two views.
struct Match {
  int a = 0;
  int b = 0;
  bool operator==(const Match&) const = default;
};

struct MatchOptions {
  double max_ratio = 0.85;    ///< Of the distances to the nearest and the second nearest descriptor.
  double max_distance = 0.6;  ///< See FrontEnd::distance.
};

/// Mutual nearest neighbours that pass the ratio test, in the order of `a`.
std::vector<Match> match_descriptors(std::span<const Descriptor> a, std::span<const Descriptor> b,
                                     const MatchOptions& options, FeatureKind kind = FeatureKind::kSift);

}  // namespace cairn
