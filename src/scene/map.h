#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "base/image.h"
#include "scene/rig.h"
#include "scene/trajectory.h"

namespace cairn {

/// What describes a map's keypoints; see features/front_end.h.
enum class FeatureKind : std::uint8_t { kSift, kOrb, kAkaze };

/// RootSIFT, 512 long, with entries up to 127; or the bits of a binary descriptor, and then zeros.
using Descriptor = std::array<std::uint8_t, 128>;

struct Keypoint {
  Vec2f pixel = Vec2f::Zero();  ///< At its frame's time; see scene/shutter.h.
  float sigma_px = 1;           ///< A generous uncertainty, for gates. See Map::noise_scale.
  float size_px = 2;            ///< The scale of the feature, as the blur at which it was described.
  float depth_m = 0;            ///< Along z, from a depth sensor; zero if there is none.
  int track = kNone;
};

/// A keypoint of the last keyframe, seen again in a frame that is no keyframe.
struct FollowedKeypoint {
  int keypoint = 0;
  Vec2f offset_px =
      Vec2f::Zero();  ///< From that keypoint's place in its image, so that it shares its later refinement.
};

/// One camera's image of one frame. Only those of keyframes have keypoints.
struct View {
  std::string name;
  int frame = 0;
  int camera = 0;
  std::vector<Keypoint> keypoints;
  std::vector<Descriptor> descriptors;  ///< Of the first keypoints. The rest were found from another view's.
  std::vector<Vec2f>
      velocities{};  ///< Of the keypoints of a tracked view, in pixels a second. Those beyond it have none.
};

enum class PoseSource : std::uint8_t { kImages, kInterpolated, kImu };

/// A rig at one time. Every frame of the input has one, at the same index; a photo is a keyframe with one view.
struct Frame {
  std::int64_t time_ns = 0;
  int recording = 0;       ///< Which input it came from. Each has its own clock.
  std::vector<int> views;  ///< The rig's first camera comes first.
  bool is_keyframe = false;
  bool unreadable = false;

  int piece = kNone;  ///< The connected model that it is posed in. Each piece has its own world.
  Rigid3 rig_from_world;
  std::string left_out_reason;  ///< Why it has no pose, where that is known.
  PoseSource pose_source = PoseSource::kImages;
  bool scale_assumed = false;  ///< No point of measured distance posed it, so the scale may jump here.

  int followed_view = kNone;  ///< For other frames than keyframes: the view whose keypoints `followed` refers to.
  std::vector<FollowedKeypoint> followed;

  bool posed() const { return piece != kNone; }
};

struct Observation {
  int view = 0;
  int keypoint = 0;
  bool inlier =
      false;  ///< Its frame is a keyframe posed in the track's piece, and it agrees with the track's position.
};

/// Keypoints believed to show one point, at most one a view. An empty track is an unused slot.
struct Track {
  std::vector<Observation> observations;  ///< In rising order of view.
  int piece = kNone;                      ///< Whose world `position` is in; kNone until it is triangulated.
  Vec3 position = Vec3::Zero();
  bool has_parallax = false;      ///< Its distance is measured. If not, it only constrains rotation.
  bool distance_assumed = false;  ///< Its views share one centre, so it was put at the scene's usual distance.
  bool joined = false;            ///< Its parts were joined, and may show slightly different spots.
  Rgb colour{128, 128, 128};

  bool triangulated() const { return piece != kNone; }
};

/// The frames [begin, end) that came from one input.
struct RecordingSpan {
  int begin = 0;
  int end = 0;
  bool tracked = false;   ///< Corners were followed from frame to frame. If not, descriptors match its images.
  bool restored = false;  ///< Its features and poses were taken over from an earlier run. Not stored.
};

/// Everything that the stages know and estimate, for every kind of sensor.
struct Map {
  std::vector<RigCamera> cameras;
  std::vector<Frame> frames;
  std::vector<View> views;
  std::vector<Track> tracks;
  std::vector<RecordingSpan> recordings;
  FeatureKind feature_kind = FeatureKind::kSift;
  bool metric = false;       ///< Stereo or depth make the units metres.
  double noise_scale = 0.4;  ///< The measured pixel noise, as a multiple of Keypoint::sigma_px.

  Keypoint& keypoint(const Observation& seen) { return views[seen.view].keypoints[seen.keypoint]; }
  const Keypoint& keypoint(const Observation& seen) const { return views[seen.view].keypoints[seen.keypoint]; }
  bool is_tracked(int frame) const { return recordings[frames[frame].recording].tracked; }
  const Frame& frame_of(int view) const { return frames[views[view].frame]; }
  const Camera& intrinsics(int view) const { return cameras[views[view].camera].intrinsics; }
  /// Its place among its frame's views.
  int slot_of(int view) const { return view - frame_of(view).views[0]; }
  /// Whether it has keypoints of its own, rather than only the partners of another camera's.
  bool leads(int view) const { return slot_of(view) == 0 || !views[view].descriptors.empty(); }
  /// Its camera, or the one that that is a zoom of.
  int lens_of(int view) const {
    const int camera = views[view].camera;
    return cameras[camera].zoom_of == kNone ? camera : cameras[camera].zoom_of;
  }
  Rigid3 cam_from_world(int view) const {
    return cameras[views[view].camera].cam_from_rig * frame_of(view).rig_from_world;
  }
};

}  // namespace cairn
