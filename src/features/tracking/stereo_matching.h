#pragma once

#include <optional>

#include "features/tracking/tracking_image.h"

namespace cairn {

/// For each keypoint of a rig's first camera, the same point in another camera's image, if it is found. The search runs
/// along the epipolar curve, so the images need not be rectified; the result is not tied to that curve.
std::vector<std::optional<Keypoint>> match_across_rig(const std::vector<Keypoint>& keypoints,
                                                      const Camera& first_camera, const TrackingImage& first,
                                                      const RigCamera& other_camera, const TrackingImage& other);

}  // namespace cairn
