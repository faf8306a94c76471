#pragma once

#include <vector>

#include "base/image.h"
#include "scene/rig.h"

namespace cairn {

/// Moves depth images into the view of a rig's first camera.
class DepthRegistration {
 public:
  DepthRegistration(const RigCamera& depth_camera, const Camera& first_camera);

  /// Each pixel covers the box that its corners fall on, and the nearest surface wins. Depth is along z, in metres,
  /// and zero where there is none.
  FloatImage registered(const FloatImage& depth_m) const;

 private:
  Camera camera_;
  Vec3 origin_;                     ///< The depth camera's, in the first camera's frame.
  Image<Eigen::Vector3f> corners_;  ///< The ray through each pixel's upper left corner, in that frame, to a depth of 1.
};

}  // namespace cairn
