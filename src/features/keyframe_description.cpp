#include "features/keyframe_description.h"

#include <algorithm>

#include "base/statistics.h"
#include "features/front_end.h"
#include "features/rig_roles.h"
#include "features/tracking/stereo_matching.h"

namespace cairn {
namespace {

/// Zero at holes and depth edges, where the pixel may belong to either side.
float depth_at(const FloatImage& depth_m, const Vec2f& pixel) {
  constexpr int kRadius = 2;
  constexpr float kMaxSpread = 0.06F;
  const int x = static_cast<int>(std::lround(pixel.x()));
  const int y = static_cast<int>(std::lround(pixel.y()));
  if (x < kRadius || y < kRadius || x + kRadius >= depth_m.width || y + kRadius >= depth_m.height) return 0;
  const float middle = depth_m.at(x, y);
  float sum = 0;
  for (int dy = -kRadius; dy <= kRadius; ++dy) {
    for (int dx = -kRadius; dx <= kRadius; ++dx) {
      const float value = depth_m.at(x + dx, y + dy);
      if (!(std::abs(value - middle) < kMaxSpread * middle)) return 0;
      sum += value;
    }
  }
  return sum / square(2 * kRadius + 1);
}

/// In a tracked view, each moves like the nearest corner.
void append_detected(View& view, const Features& features) {
  const auto corners = std::span(view.keypoints).first(view.velocities.size());
  for (const Keypoint& feature : features.keypoints) {
    if (corners.empty()) break;
    const auto nearest = std::ranges::min_element(
        corners, {}, [&](const Keypoint& corner) { return (corner.pixel - feature.pixel).squaredNorm(); });
    view.velocities.push_back(Vec2f(view.velocities[nearest - corners.begin()]));
  }
  view.keypoints.insert(view.keypoints.end(), features.keypoints.begin(), features.keypoints.end());
  view.descriptors.insert(view.descriptors.end(), features.descriptors.begin(), features.descriptors.end());
}

void append_partners(Map& map, int own_view, const TrackingImage& own_image, int other_view,
                     const TrackingImage& other_image, KeyframeLinks& links) {
  const View& own = map.views[own_view];
  View& other = map.views[other_view];
  RigCamera other_camera = map.cameras[other.camera];
  other_camera.cam_from_rig = other_camera.cam_from_rig * map.cameras[own.camera].cam_from_rig.inverse();
  const Camera& lens = map.intrinsics(own_view);
  const std::vector<Keypoint> described(own.keypoints.begin(), own.keypoints.begin() + count_of(own.descriptors));
  const auto found = match_across_rig(described, lens, own_image, other_camera, other_image);
  for (int keypoint = 0; keypoint < count_of(found); ++keypoint) {
    if (!found[keypoint]) continue;
    links.push_back({{own_view, keypoint}, {other_view, count_of(other.keypoints)}});
    if (keypoint < count_of(own.velocities)) {
      other.velocities.resize(other.keypoints.size(), Vec2f::Zero());
      other.velocities.emplace_back(warp_across_rig(lens, other_camera, described[keypoint].pixel) *
                                    own.velocities[keypoint]);
    }
    other.keypoints.push_back(*found[keypoint]);
  }
}

}  // namespace

std::vector<bool> frames_to_detect_in(const Map& map) {
  constexpr int kMostKeyframes = 150;  // Of one recording. Each costs as much as a photo.
  constexpr int kLeastApart = 2;
  const bool has_photos = !std::ranges::all_of(map.recordings, &RecordingSpan::tracked);
  std::vector<bool> detects(map.frames.size(), has_photos);
  for (const RecordingSpan& span : map.recordings) {
    if (!span.tracked || !has_photos) continue;
    const auto keyframes =
        std::ranges::count(std::span(map.frames).subspan(span.begin, span.end - span.begin), true, &Frame::is_keyframe);
    const int apart = std::max(kLeastApart, 1 + static_cast<int>(keyframes) / kMostKeyframes);
    int passed = 0;
    for (int frame = span.begin; frame < span.end; ++frame)
      detects[frame] = map.frames[frame].is_keyframe && passed++ % apart == 0;
  }
  return detects;
}

KeyframeLinks describe_keyframe(Map& map, int frame, bool detects, const FramePixels& pixels,
                                const SiftOptions& options) {
  const std::vector<int>& views = map.frames[frame].views;
  const bool tracked = map.is_tracked(frame);
  std::vector<TrackingImage> images(views.size());
  for (std::size_t slot = 0; (tracked || views.size() > 1) && slot < views.size(); ++slot)
    images[slot] = TrackingImage(pixels.grey[slot], pixels.masks[slot]);
  const RigRoles roles = rig_roles(map, frame);
  for (const int slot : roles.leaders) {
    View& view = map.views[views[slot]];
    if (tracked) view.descriptors = front_end(map).describe_corners(images[slot], view.keypoints);
    if (detects && (!tracked || !view.keypoints.empty()))
      append_detected(view, front_end(map).detect(pixels.grey[slot], options, pixels.masks[slot]));
  }
  for (Keypoint& keypoint : map.views[views[0]].keypoints) keypoint.depth_m = depth_at(pixels.depth_m, keypoint.pixel);
  KeyframeLinks links;
  for (const auto& [own, other] : roles.partners)
    append_partners(map, views[own], images[own], views[other], images[other], links);
  return links;
}

}  // namespace cairn
