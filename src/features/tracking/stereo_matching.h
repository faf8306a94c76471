#pragma once

#include <optional>

#include "features/tracking/tracking_image.h"

namespace cairn {

/// For each keypoint of one camera of a rig, the same point in another's image, if it is found. `other_camera` is
/// placed in the first one's frame. The search runs
/// along the epipolar curve, so the images need not be rectified; the result is not tied to that curve.
std::vector<std::optional<Keypoint>> match_across_rig(const std::vector<Keypoint>& keypoints,
                                                      const Camera& first_camera, const TrackingImage& first,
                                                      const RigCamera& other_camera, const TrackingImage& other);

/// How a step at a pixel of the first camera shows in the other, for what is far away. The identity if it does not.
Mat2f warp_across_rig(const Camera& first_camera, const RigCamera& other_camera, const Vec2f& pixel);

}  // namespace cairn
