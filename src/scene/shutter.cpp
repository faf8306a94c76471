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

Vec2f followed_velocity(const Map& map, int frame, int keypoint, const Vec2f& in_image) {
  const Frame& own = map.frames[frame];
  const auto sighting_in = [&](int other) {
    const bool exists = other < map.recordings[own.recording].end;
    const auto pixel = exists ? followed_into(map, own.followed_view, keypoint, other) : std::nullopt;
    return pixel ? std::pair(*pixel, map.frames[other].time_ns) : std::pair(in_image, own.time_ns);
  };
  const auto [before, before_ns] = sighting_in(frame - 1);
  const auto [after, after_ns] = sighting_in(frame + 1);
  return after_ns > before_ns ? Vec2f((after - before) / to_seconds(after_ns - before_ns)) : Vec2f(0, 0);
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
          pixel_at_frame_time(camera, keypoint.pixel, followed_velocity(map, own.frame, index, keypoint.pixel));
  }
  return keypoints;
}

}  // namespace cairn
