#pragma once

#include <vector>

#include "dense/ideal_camera.h"
#include "dense/options.h"
#include "scene/map.h"

namespace cairn {

/// One image's part in dense reconstruction. The lists hold indices into the plan.
struct DenseView {
  int view = 0;  ///< In the map.
  IdealCamera camera;
  Rigid3 cam_from_world;
  Quat lens_from_cam = Quat::Identity();  ///< A panorama makes two views, of which one looks backwards.
  bool from_sensor = false;               ///< Its depth is measured. Otherwise it is matched.
  bool fused = false;                     ///< Its camera leads. A rig's others only help to match and check.
  std::vector<Vec3f> points;              ///< The sparse points that it sees, in its own frame.
  std::vector<int> sources;               ///< The images that it is matched against; none if it needs no matched depth.
  std::vector<int> checkers;              ///< The views whose depth maps its own is checked against.

  bool has_depth() const { return from_sensor || !sources.empty(); }
  /// Matched depth has a value for every second pixel.
  IdealCamera depth_camera() const { return from_sensor ? camera : camera.halved(); }
};

/// The views of a piece's keyframes, in order of frame. `has_sensor_depth` has an entry for each frame of the map.
std::vector<DenseView> plan_dense_views(const Map& map, int piece, const std::vector<bool>& has_sensor_depth,
                                        const DenseOptions& options);

}  // namespace cairn
