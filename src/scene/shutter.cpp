#include "scene/shutter.h"

#include <algorithm>

#include "base/statistics.h"

namespace cairn {
namespace {

/// Where another frame's image shows a keypoint of a keyframe's view; nothing if it was not followed there.
std::optional<Vec2f> followed_into(const Map& map, int view, int keypoint, int frame) {
  if (frame == map.views[view].frame) return pixel_in_image(map, view, keypoint);
  const Frame& other = map.frames[frame];
  if (other.followed_view == view) {
    const auto found = std::ranges::lower_bound(other.followed, keypoint, {}, &FollowedKeypoint::keypoint);
    if (found == other.followed.end() || found->keypoint != keypoint) return std::nullopt;
    return pixel_in_image(map, view, keypoint) + found->offset_px;
  }
  const int track = map.views[view].keypoints[keypoint].track;
  if (track == kNone || map.slot_of(view) >= count_of(other.views)) return std::nullopt;
  const int wanted = other.views[map.slot_of(view)];
  const std::vector<Observation>& observations = map.tracks[track].observations;
  const auto found = std::ranges::lower_bound(observations, wanted, {}, &Observation::view);
  if (found == observations.end() || found->view != wanted) return std::nullopt;
  return pixel_in_image(map, wanted, found->keypoint);
}

/// From a frame to its neighbour, in pixels a second.
std::optional<Vec2f> velocity_towards(const Map& map, int view, int keypoint, int frame, const Vec2f& in_image,
                                      int other) {
  const Frame& own = map.frames[frame];
  if (other >= map.recordings[own.recording].end || map.frames[other].time_ns == own.time_ns) return std::nullopt;
  const std::optional<Vec2f> pixel = followed_into(map, view, keypoint, other);
  if (!pixel) return std::nullopt;
  return (*pixel - in_image) / to_seconds(map.frames[other].time_ns - own.time_ns);
}

/// A point that accelerates crosses the time between its reading and its frame's at another velocity than it has when
/// it is read. `after` is that towards the next frame.
Vec2f velocity_since_frame_time(const Map& map, const RigCamera& camera, int frame, const Vec2f& in_image,
                                const Vec2f& when_read, const Vec2f& after) {
  const double delay_s = camera.readout_s.dot(readout_shares(camera.intrinsics, in_image.cast<double>()));
  const double period_s = to_seconds(map.frames[frame + 1].time_ns - map.frames[frame].time_ns);
  return when_read - (after - when_read) * static_cast<float>(delay_s / period_s);
}

Vec2f followed_velocity(const Map& map, const RigCamera& camera, int frame, int keypoint, const Vec2f& in_image) {
  const int view = map.frames[frame].followed_view;
  const std::optional<Vec2f> before = velocity_towards(map, view, keypoint, frame, in_image, frame - 1);
  const std::optional<Vec2f> after = velocity_towards(map, view, keypoint, frame, in_image, frame + 1);
  if (!before || !after) return before.value_or(after.value_or(Vec2f(0, 0)));
  return velocity_since_frame_time(map, camera, frame, in_image, (*before + *after) / 2, *after);
}

/// For a view whose keypoints are still where its image shows them.
void allow_for_acceleration(Map& map, int index, const RigCamera& camera) {
  View& view = map.views[index];
  for (int i = 0; i < count_of(view.velocities); ++i) {
    const Vec2f& pixel = view.keypoints[i].pixel;
    if (const auto after = velocity_towards(map, index, i, view.frame, pixel, view.frame + 1))
      view.velocities[i] = velocity_since_frame_time(map, camera, view.frame, pixel, view.velocities[i], *after);
  }
}

}  // namespace

Vec2f pixel_at_frame_time(const RigCamera& camera, const Vec2f& in_image, const Vec2f& velocity) {
  const Vec2 shares = readout_shares(camera.intrinsics, in_image.cast<double>());
  const double delay_s = camera.readout_s.dot(shares) / shutter_lead(camera, velocity.cast<double>());
  return in_image - velocity * static_cast<float>(delay_s);
}

Vec2f pixel_in_image(const Map& map, int view, int keypoint) {
  const RigCamera& camera = map.cameras[map.views[view].camera];
  const Vec2f& pixel = map.views[view].keypoints[keypoint].pixel;
  if (!camera.has_rolling_shutter()) return pixel;
  const double delay_s = camera.readout_s.dot(readout_shares(camera.intrinsics, pixel.cast<double>()));
  return pixel + velocity_of(map.views[view], keypoint) * static_cast<float>(delay_s);
}

void set_readouts(Map& map, std::span<const RigCamera> cameras) {
  for (int index = 0; index < count_of(map.views); ++index) {
    const int camera = map.views[index].camera;
    if (cameras[camera].has_rolling_shutter() && !map.cameras[camera].has_rolling_shutter())
      allow_for_acceleration(map, index, cameras[camera]);
  }
  for (int index = 0; index < count_of(map.views); ++index) {
    View& view = map.views[index];
    RigCamera next = map.cameras[view.camera];
    if (next.readout_s == cameras[view.camera].readout_s) continue;
    next.readout_s = cameras[view.camera].readout_s;
    for (int i = 0; i < count_of(view.velocities); ++i)
      view.keypoints[i].pixel = pixel_at_frame_time(next, pixel_in_image(map, index, i), view.velocities[i]);
  }
  for (std::size_t i = 0; i < map.cameras.size(); ++i) map.cameras[i].readout_s = cameras[i].readout_s;
}

std::vector<Keypoint> followed_keypoints(const Map& map, const Frame& frame) {
  std::vector<Keypoint> keypoints;
  if (frame.followed.empty()) return keypoints;
  const View& keyframe = map.views[frame.followed_view];
  const View& own = map.views[frame.views[map.slot_of(frame.followed_view)]];
  const RigCamera& camera = map.cameras[own.camera];
  const bool rolls = camera.has_rolling_shutter();
  keypoints.reserve(frame.followed.size());
  for (const auto& [index, offset_px] : frame.followed) {
    Keypoint& keypoint = keypoints.emplace_back(keyframe.keypoints[index]);
    keypoint.depth_m = 0;
    keypoint.pixel = (rolls ? pixel_in_image(map, frame.followed_view, index) : keypoint.pixel) + offset_px;
    if (rolls)
      keypoint.pixel =
          pixel_at_frame_time(camera, keypoint.pixel, followed_velocity(map, camera, own.frame, index, keypoint.pixel));
  }
  return keypoints;
}

}  // namespace cairn
