#include "features/extraction.h"

#include <algorithm>

#include "base/log.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/stereo_matching.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

bool should_track(const Map& map, int recording, bool in_time_order, MapImages& images, const FeatureOptions& options) {
  constexpr int kMinUnorderedFrames = 30;
  if (options.mode != "auto") return options.mode == "track";
  const RecordingSpan& span = map.recordings[recording];
  const auto camera_of = [&](int frame) { return map.views[map.frames[frame].views[0]].camera; };
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (camera_of(frame) != camera_of(span.begin)) return false;
  }
  if (!in_time_order && span.end - span.begin < kMinUnorderedFrames) return false;
  const double share = trackable_share(map, recording, images);
  log_detail("{:.0f} % of corners can be followed from one frame to the next", 100 * share);
  return share > (in_time_order ? 0.4 : 0.6);
}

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

/// A first view's keypoints, and where else in the rig each was found. Threads cannot edit the shared tracks.
using KeyframeLinks = std::vector<std::pair<int, Observation>>;

KeyframeLinks describe_keyframe(Map& map, int index, const FramePixels& pixels, const FeatureOptions& options) {
  const Frame& frame = map.frames[index];
  View& view = map.views[frame.views[0]];
  const bool tracked = map.is_tracked(index);
  const TrackingImage first = tracked || frame.views.size() > 1 ? TrackingImage(pixels.grey[0]) : TrackingImage();
  if (tracked) {
    view.descriptors = first.describe_corners(view.keypoints);
  } else {
    Features features = detect_sift(pixels.grey[0], options.sift);
    view.keypoints = std::move(features.keypoints);
    view.descriptors = std::move(features.descriptors);
  }
  for (Keypoint& keypoint : view.keypoints) keypoint.depth_m = depth_at(pixels.depth_m, keypoint.pixel);
  KeyframeLinks links;
  for (std::size_t i = 1; i < frame.views.size(); ++i) {
    View& other = map.views[frame.views[i]];
    const auto found = match_across_rig(view.keypoints, map.intrinsics(frame.views[0]), first,
                                        map.cameras[other.camera], TrackingImage(pixels.grey[i]));
    for (int keypoint = 0; keypoint < count_of(found); ++keypoint) {
      if (!found[keypoint]) continue;
      links.push_back({keypoint, {frame.views[i], count_of(other.keypoints)}});
      other.keypoints.push_back(*found[keypoint]);
    }
  }
  return links;
}

}  // namespace

void extract_features(Map& map, int recording, bool in_time_order, MapImages& images, const FeatureOptions& options) {
  RecordingSpan& span = map.recordings[recording];
  span.tracked = should_track(map, recording, in_time_order, images, options);
  if (span.tracked) track_recording(map, recording, images, options.tracker);
  std::vector<int> keyframes;
  std::size_t bytes = 0;
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (span.tracked && !map.frames[frame].is_keyframe) continue;
    keyframes.push_back(frame);
    const Camera& camera = map.intrinsics(map.frames[frame].views[0]);
    bytes = std::max(bytes, sift_memory_bytes(camera.width, camera.height, options.sift));
  }
  std::vector<KeyframeLinks> links(keyframes.size());
  Progress progress("features", keyframes.size());
  images.for_each(keyframes, {.depth = true}, bytes, [&](int i, FramePixels& pixels) {
    Frame& frame = map.frames[keyframes[i]];
    frame.left_out_reason = pixels.error;
    frame.unreadable = !pixels.error.empty();
    frame.is_keyframe = span.tracked || pixels.error.empty();
    if (pixels.error.empty()) links[i] = describe_keyframe(map, keyframes[i], pixels, options);
    progress.advance();
  });
  for (std::size_t i = 0; i < keyframes.size(); ++i) {
    const int view = map.frames[keyframes[i]].views[0];
    for (const auto& [keypoint, elsewhere] : links[i]) link_keypoints(map, {view, keypoint}, elsewhere);
  }
}

}  // namespace cairn
