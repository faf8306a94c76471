#include "features/extraction.h"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/log.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/fixed/still_corners.h"
#include "features/keyframe_description.h"
#include "features/rig_roles.h"
#include "scene/shutter.h"
#include "scene/track_editing.h"
#include "store/map_fields.h"

namespace cairn {
namespace {

/// All that describe_keyframe changes and returns.
void keyframe_unit_fields(auto& file, auto& map, int frame, auto& links) {
  for (const int view : map.frames[frame].views) {
    file.list(map.views[view].keypoints, [&](auto& point) {
      keypoint_fields(file, point);
      file(point.track);
    });
    file(map.views[view].descriptors, map.views[view].velocities);
  }
  file.list(links,
            [&](auto& link) { file(link.first.view, link.first.keypoint, link.second.view, link.second.keypoint); });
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
  const std::vector<bool> detects = frames_to_detect_in(map);
  Progress progress("features", missing.size());
  images.for_each(missing, {.depth = true, .masks = true, .keeps = true}, bytes, [&](int i, FramePixels& pixels) {
    const int frame = missing[i];
    note_reading(frame, pixels.error);
    if (pixels.error.empty()) {
      links[frame] = describe_keyframe(map, frame, detects[frame], pixels, options.sift);
      units.store.add(units.keys[frame], unit_of(frame));
    }
    progress.advance();
  });
  return links;
}

/// Tracks a recording, without what is fixed to the camera. Where that stays in view, it would also take the corners
/// and the keyframes that the scene needs, so tracking is done again behind a mask.
void track_scene(Map& map, int recording, int slot, MapImages& images, const TrackerOptions& options, bool may_rest,
                 Checkpoints& checkpoints) {
  const RecordingSpan span = map.recordings[recording];
  const std::vector<Frame> untracked(map.frames.begin() + span.begin, map.frames.begin() + span.end);
  const std::size_t earlier_tracks = map.tracks.size();
  track_recording(map, recording, images, options, checkpoints, {}, slot);
  StillCorners still = find_still_corners(map, recording, may_rest, slot);
  if (!still.mask.empty()) {
    log_warning(
        "{:.0f} % of the view stays in place while the scene moves, as a bonnet, a caption or the room behind a "
        "turntable does, and is left out",
        100.0 * std::ranges::count(still.mask.pixels, 0) / still.mask.pixels.size());
    std::ranges::copy(untracked, map.frames.begin() + span.begin);
    for (const Frame& frame : untracked) {
      if (slot >= count_of(frame.views)) continue;
      map.views[frame.views[slot]].keypoints.clear();
      map.views[frame.views[slot]].velocities.clear();
    }
    map.tracks.resize(earlier_tracks);
    track_recording(map, recording, images, options, no_checkpoints(), still.mask, slot);
    still = find_still_corners(map, recording, may_rest, slot);
  }
  log_detail("{} corners stay in place while the scene moves", still.tracks.size());
  for (const int track : still.tracks) {
    for (const Observation& seen : std::exchange(map.tracks[track].observations, {})) map.keypoint(seen).track = kNone;
  }
}

void track_rig(Map& map, int recording, MapImages& images, const TrackerOptions& options, bool may_rest,
               Checkpoints& checkpoints) {
  const RecordingSpan span = map.recordings[recording];
  const auto fullest = std::max_element(map.frames.begin() + span.begin, map.frames.begin() + span.end,
                                        [](const Frame& a, const Frame& b) { return a.views.size() < b.views.size(); });
  for (const int slot : rig_roles(map, static_cast<int>(fullest - map.frames.begin())).leaders)
    track_scene(map, recording, slot, images, options, may_rest, slot == 0 ? checkpoints : no_checkpoints());
}

void apply_known_readouts(Map& map, const RecordingSpan& span) {
  const std::vector<RigCamera> known = map.cameras;
  for (int frame = span.begin; frame < span.end; ++frame) {
    for (const int view : map.frames[frame].views) map.cameras[map.views[view].camera].readout_s.setZero();
  }
  set_readouts(map, known);
}

}  // namespace

bool should_track(const Map& map, int recording, bool in_time_order, MapImages& images, const FeatureOptions& options) {
  constexpr int kMinUnorderedFrames = 30;
  if (options.mode != "auto") return options.mode != "match";
  const RecordingSpan& span = map.recordings[recording];
  const auto camera_of = [&](int frame) { return map.views[map.frames[frame].views[0]].camera; };
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (camera_of(frame) != camera_of(span.begin)) return false;
  }
  // Only a still camera states its focal length. Its photos deserve all their points, however close they lie.
  if (!in_time_order && map.cameras[camera_of(span.begin)].source == CalibrationSource::kExif) return false;
  if (!in_time_order && span.end - span.begin < kMinUnorderedFrames) return false;
  const std::vector<double> shares = trackable_shares(map, recording, images);
  log_detail("the shares of corners that can be followed from one frame to the next: {:.2f}", fmt::join(shares, " "));
  // Where half are lost at each step, few tracks reach the three views that carry the scale. Depth needs none.
  constexpr double kWeakShare = 0.5;
  const bool has_depth = !images.source(span.begin).depth_file.empty();
  const bool breaks_often =
      !has_depth && span.end - span.begin <= kMostFramesToDescribe && quantile(shares, 0.25) < kWeakShare;
  return !breaks_often && median(shares) > (in_time_order ? 0.4 : 0.6);
}

void extract_features(Map& map, int recording, bool may_rest, MapImages& images, const FeatureOptions& options,
                      const KeyframeUnits& units, Checkpoints& checkpoints) {
  const RecordingSpan span = map.recordings[recording];
  if (span.tracked) track_rig(map, recording, images, options.tracker, may_rest, checkpoints);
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
    for (const auto& [own, elsewhere] : links[frame]) link_keypoints(map, own, elsewhere);
  }
  apply_known_readouts(map, span);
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
