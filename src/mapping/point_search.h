#pragma once

#include <span>

#include "image/pixel_grid.h"
#include "scene/map.h"

namespace cairn {

/// The tracks of measured distance through the leading views of some keyframes, each once.
std::vector<int> measured_tracks_of(const Map& map, std::span<const int> frames);

/// Finds the keypoints of a view that show points of the map, by place and by look.
class PointSearch {
 public:
  /// The view need not be one of the map's, but its camera is. Both must outlive the search.
  PointSearch(const Map& map, const View& view, double gate_sigmas);

  /// The keypoint that shows a track's point from that pose, or kNone.
  int find(const Track& track, const Rigid3& cam_from_world) const;

 private:
  const Map& map_;
  const View& view_;
  const Camera& camera_;
  PixelGrid grid_;
  float radius_px_;
};

}  // namespace cairn
