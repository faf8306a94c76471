#pragma once

#include <string>

#include "features/sift.h"
#include "features/tracker.h"

namespace cairn {

struct FeatureOptions {
  /// "track" follows corners, "match" describes every image, and "auto" tracks where a probe finds that it works.
  std::string mode = "auto";
  SiftOptions sift;
  TrackerOptions tracker;
};

/// Gives a recording's keyframes their keypoints, descriptors and depths, and the tracks that following corners and the
/// rig's other cameras yield. `in_time_order` says that the recording is known to be a sequence. Frames that cannot be
/// read get their left_out_reason.
void extract_features(Map& map, int recording, bool in_time_order, MapImages& images, const FeatureOptions& options);

}  // namespace cairn
