#pragma once

#include <span>

#include "scene/map.h"

// A rolling shutter reads each row at another time, and a frame's time is that of the middle one. Keypoints are kept
// where they were at that time, by their measured velocity in the image (Qin, Li and Shen, 2018). All geometry can then
// treat the shutter as global.
namespace cairn {

/// When a pixel is read, as shares of RigCamera::readout_s from the frame's time.
inline Vec2 readout_shares(const Camera& lens, const Vec2& pixel) {
  return {(pixel.x() + 0.5) / lens.width - 0.5, (pixel.y() + 0.5) / lens.height - 0.5};
}

/// How much longer the shutter takes to catch up with a point that moves its way.
inline double shutter_lead(const RigCamera& camera, const Vec2& velocity) {
  constexpr double kMinLead = 0.2;  // No point that was followed moves nearly as fast as the shutter.
  const Camera& lens = camera.intrinsics;
  return std::max(kMinLead, 1 + camera.readout_s.dot(Vec2(velocity.x() / lens.width, velocity.y() / lens.height)));
}

inline Vec2f velocity_of(const View& view, int keypoint) {
  return keypoint < static_cast<int>(view.velocities.size()) ? view.velocities[keypoint] : Vec2f(0, 0);
}

/// Where a moving point lies at the frame's time, given where the image shows it.
Vec2f pixel_at_frame_time(const RigCamera& camera, const Vec2f& in_image, const Vec2f& velocity);

/// Where the image shows a keypoint.
Vec2f pixel_in_image(const Map& map, int view, int keypoint);

/// Gives cameras their readout times, and moves their keypoints to match.
void set_readouts(Map& map, std::span<const RigCamera> cameras);

/// The keypoints that a frame followed, with its own pixels.
std::vector<Keypoint> followed_keypoints(const Map& map, const Frame& frame);

}  // namespace cairn
