#include "features/extraction.h"

#include <algorithm>

#include "base/log.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/fixed/still_corners.h"
#include "features/tracking/stereo_matching.h"
#include "scene/track_editing.h"
#include "store/map_fields.h"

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
    Features features = detect_sift(pixels.grey[0], options.sift, pixels.masks[0]);
    view.keypoints = std::move(features.keypoints);
    view.descriptors = std::move(features.descriptors);
  }
  for (Keypoint& keypoint : view.keypoints) keypoint.depth_m = depth_at(pixels.depth_m, keypoint.pixel);
  KeyframeLinks links;
  for (std::size_t i = 1; i < frame.views.size(); ++i) {
    View& other = map.views[frame.views[i]];
    const auto found = match_across_rig(view.keypoints, map.intrinsics(frame.views[0]), first,
                                        map.cameras[other.camera], TrackingImage(pixels.grey[i], pixels.masks[i]));
    for (int keypoint = 0; keypoint < count_of(found); ++keypoint) {
      if (!found[keypoint]) continue;
      links.push_back({keypoint, {frame.views[i], count_of(other.keypoints)}});
      other.keypoints.push_back(*found[keypoint]);
    }
  }
  return links;
}

/// All that describe_keyframe changes and returns.
void keyframe_unit_fields(auto& file, auto& map, int frame, auto& links) {
  for (const int view : map.frames[frame].views) {
    file.list(map.views[view].keypoints, [&](auto& point) {
      keypoint_fields(file, point);
      file(point.track);
    });
    file(map.views[view].descriptors);
  }
  file.list(links, [&](auto& link) { file(link.first, link.second.view, link.second.keypoint); });
}

/// Returns the links by frame. A frame that cannot be read gets no unit, so that it is tried again.
std::vector<KeyframeLinks> describe_keyframes(Map& map, std::span<const int> frames, MapImages& images,
                                              const FeatureOptions& options, const KeyframeUnits& units) {
  std::vector<KeyframeLinks> links(map.frames.size());
  const auto unit_of = [&](int frame) {
    return [&, frame](auto& file) { keyframe_unit_fields(file, map, frame, links[frame]); };
  };
  const auto note_reading = [&](int index, const std::string& error) {
    Frame& frame = map.frames[index];
    frame.left_out_reason = error;
    frame.unreadable = !error.empty();
    frame.is_keyframe = map.is_tracked(index) || error.empty();
  };
  std::vector<int> missing;
  std::size_t bytes = 0;
  for (const int frame : frames) {
    if (units.store.read(units.keys[frame], unit_of(frame))) {
      note_reading(frame, {});
      continue;
    }
    missing.push_back(frame);
    const Camera& camera = map.intrinsics(map.frames[frame].views[0]);
    bytes = std::max(bytes, sift_memory_bytes(camera.width, camera.height, options.sift));
  }
  Progress progress("features", missing.size());
  images.for_each(missing, {.depth = true, .masks = true}, bytes, [&](int i, FramePixels& pixels) {
    const int frame = missing[i];
    note_reading(frame, pixels.error);
    if (pixels.error.empty()) {
      links[frame] = describe_keyframe(map, frame, pixels, options);
      units.store.add(units.keys[frame], unit_of(frame));
    }
    progress.advance();
  });
  return links;
}

/// Tracks a recording, without what is fixed to the camera. Where that stays in view, it would also take the corners
/// and the keyframes that the scene needs, so tracking is done again behind a mask.
void track_scene(Map& map, int recording, MapImages& images, const TrackerOptions& options, bool may_rest,
                 Checkpoints& checkpoints) {
  const RecordingSpan span = map.recordings[recording];
  const std::vector<Frame> untracked(map.frames.begin() + span.begin, map.frames.begin() + span.end);
  const std::size_t earlier_tracks = map.tracks.size();
  track_recording(map, recording, images, options, checkpoints);
  StillCorners still = find_still_corners(map, recording, may_rest);
  if (!still.mask.empty()) {
    log_warning(
        "{:.0f} % of the view stays in place while the scene moves, as a bonnet, a caption or the room behind a "
        "turntable does, and is left out",
        100.0 * std::ranges::count(still.mask.pixels, 0) / still.mask.pixels.size());
    std::ranges::copy(untracked, map.frames.begin() + span.begin);
    for (const Frame& frame : untracked) map.views[frame.views[0]].keypoints.clear();
    map.tracks.resize(earlier_tracks);
    track_recording(map, recording, images, options, no_checkpoints(), still.mask);
    still = find_still_corners(map, recording, may_rest);
  }
  log_detail("{} corners stay in place while the scene moves", still.tracks.size());
  for (const int track : still.tracks) {
    for (const Observation& seen : std::exchange(map.tracks[track].observations, {})) map.keypoint(seen).track = kNone;
  }
}

}  // namespace

bool should_track(const Map& map, int recording, bool in_time_order, MapImages& images, const FeatureOptions& options) {
  constexpr int kMinUnorderedFrames = 30;
  if (options.mode != "auto") return options.mode == "track";
  const RecordingSpan& span = map.recordings[recording];
  const auto camera_of = [&](int frame) { return map.views[map.frames[frame].views[0]].camera; };
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (camera_of(frame) != camera_of(span.begin)) return false;
  }
  // Only a still camera states its focal length. Its photos deserve all their points, however close they lie.
  if (!in_time_order && map.cameras[camera_of(span.begin)].source == CalibrationSource::kExif) return false;
  if (!in_time_order && span.end - span.begin < kMinUnorderedFrames) return false;
  const double share = trackable_share(map, recording, images);
  log_detail("{:.0f} % of corners can be followed from one frame to the next", 100 * share);
  return share > (in_time_order ? 0.4 : 0.6);
}

void extract_features(Map& map, int recording, bool may_rest, MapImages& images, const FeatureOptions& options,
                      const KeyframeUnits& units, Checkpoints& checkpoints) {
  const RecordingSpan span = map.recordings[recording];
  if (span.tracked) track_scene(map, recording, images, options.tracker, may_rest, checkpoints);
  std::vector<int> keyframes;
  std::vector<int> missing;
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (span.tracked && !map.frames[frame].is_keyframe) continue;
    keyframes.push_back(frame);
    if (!units.store.has(units.keys[frame])) missing.push_back(frame);
  }
  if (missing.size() < keyframes.size())
    log_info("the features of {} of {} frames are reused", keyframes.size() - missing.size(), keyframes.size());
  if (units.delegate && !missing.empty()) {
    units.delegate(missing);
    const auto made = std::ranges::count_if(missing, [&](int frame) { return units.store.has(units.keys[frame]); });
    log_detail("other processes made {} of {} frames' features", made, missing.size());
  }
  const std::vector<KeyframeLinks> links = describe_keyframes(map, keyframes, images, options, units);
  for (const int frame : keyframes) {
    const int view = map.frames[frame].views[0];
    for (const auto& [keypoint, elsewhere] : links[frame]) link_keypoints(map, {view, keypoint}, elsewhere);
  }
}

void make_keyframe_units(Map& map, std::span<const int> frames, MapImages& images, const FeatureOptions& options,
                         const KeyframeUnits& units) {
  describe_keyframes(map, frames, images, options, units);
}

void recover_photo_unit(const Map& map, int frame, const KeyframeUnits& units) {
  const KeyframeLinks none;
  units.store.add(units.keys[frame], [&](BinaryWriter& file) { keyframe_unit_fields(file, map, frame, none); });
}

}  // namespace cairn
