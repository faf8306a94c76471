#pragma once

#include "image/filters.h"
#include "scene/map.h"

namespace cairn {

/// A frame's pyramid, from the size at which corners are followed.
struct TrackingImage {
  TrackingImage() = default;
  explicit TrackingImage(const GreyImage& image, GreyImage input_mask = {});

  Pyramid pyramid;
  float pixel_size = 1;  ///< Of level 0, in the input's pixels.
  GreyImage mask;        ///< Of the input's size.

  bool empty() const { return pyramid.empty(); }
  /// Whether a patch at a pixel of level 0 is clear of the mask.
  bool shows(const Vec2f& pixel) const;
  /// The keypoint at a pixel of level 0.
  Keypoint keypoint_at(const Vec2f& pixel) const;
  /// The descriptors of keypoints made that way.
  std::vector<Descriptor> describe_corners(const std::vector<Keypoint>& keypoints) const;
};

}  // namespace cairn
