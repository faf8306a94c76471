#include "features/tracking/tracking_image.h"

#include "features/sift/descriptor.h"
#include "features/tracking/patch.h"
#include "image/mask.h"

namespace cairn {
namespace {

constexpr float kCornerSizePx = 2;
constexpr float kCornerSigmaPx = 0.7F;

}  // namespace

TrackingImage::TrackingImage(const GreyImage& image, GreyImage input_mask) : mask(std::move(input_mask)) {
  constexpr int kMinTopSidePx = 14;
  constexpr std::size_t kMaxTrackedPixels = 1'400'000;
  pyramid = build_pyramid(image, kMinTopSidePx);
  for (; pyramid.size() > 1 && pyramid[0].pixels.size() > kMaxTrackedPixels; pixel_size *= 2) {
    pyramid.erase(pyramid.begin());
  }
}

bool TrackingImage::shows(const Vec2f& pixel) const {
  return is_unmasked(mask, pixel * pixel_size, pixel_size * Patch::kSide / 2);
}

Keypoint TrackingImage::keypoint_at(const Vec2f& pixel) const {
  return {pixel * pixel_size, kCornerSigmaPx * pixel_size, kCornerSizePx * pixel_size};
}

std::vector<Descriptor> TrackingImage::describe_corners(const std::vector<Keypoint>& keypoints) const {
  constexpr float kBlurPx = 1.4F;
  const FloatImage smooth = blurred(pyramid[0], kBlurPx);
  std::vector<Descriptor> descriptors;
  descriptors.reserve(keypoints.size());
  for (const Keypoint& keypoint : keypoints) {
    const Vec2f pixel = keypoint.pixel / pixel_size;
    descriptors.push_back(describe(smooth, pixel, kCornerSizePx, brightness_direction(smooth, pixel, kCornerSizePx)));
  }
  return descriptors;
}

}  // namespace cairn
