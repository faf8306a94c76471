#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "features/tracking/corners.h"
#include "features/tracking/patch.h"

namespace cairn {

/// A corner that is being followed through a sequence.
struct LiveCorner {
  std::shared_ptr<const Patch> patch;  ///< Cut in a keyframe. Every frame is aligned to it, so errors do not add up.
  PatchPlacement placement;
  Vec2f velocity_px = Vec2f::Zero();  ///< A frame.
  float correlation = 1;              ///< With the patch, when it last fitted.
  int frames_unaligned = 0;           ///< Since then, only the flow between frames has carried it.
  int keypoint = 0;                   ///< In the last keyframe.
  int track = 0;

  void take(const PatchFit& fit) {
    placement = fit.placement;
    correlation = fit.correlation;
    frames_unaligned = 0;
  }
};

/// New corners with their patches, away from `live` ones, moving like their nearest live neighbours.
std::vector<LiveCorner> new_corners(const Pyramid& pyramid, const std::vector<LiveCorner>& live, int wanted_in_all,
                                    const CornerFilter& is_allowed = nullptr);

/// The corners that could be followed to an image `frames_apart` later, in their order.
std::vector<LiveCorner> follow_corners(const std::vector<LiveCorner>& corners, const Pyramid& from, const Pyramid& to,
                                       int frames_apart);

}  // namespace cairn
