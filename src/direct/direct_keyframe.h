#pragma once

#include "direct/depth_filter.h"
#include "direct/frame_alignment.h"
#include "direct/passage.h"

namespace cairn {

/// A keyframe of a passage, with what is known of its depth.
struct DirectKeyframe {
  int frame = 0;
  Rigid3 rig_from_world;
  DirectFrame views;
  std::optional<DepthFilter> filter{};  ///< Unless a sensor gives the depth.

  AlignmentSource source() const;
  /// Well spread, in its own frame: facets, or the settled seeds that are most like corners.
  std::vector<Vec3f> sample_points() const;
  /// Where another view shows one of those points, if its patch is found there.
  std::optional<Vec3> find_point(const Vec3& point, const DirectImage& target, const Rigid3& target_from_own) const;
  /// See Passage::scale_at_end.
  double scale_against(const Map& map) const;
};

/// Narrows a keyframe's depths by the further cameras of its rig. They are believed at once, so that a start needs no
/// motion.
void observe_across_rig(const Map& map, int frame, const DirectFrame& views, DepthFilter& filter);

}  // namespace cairn
