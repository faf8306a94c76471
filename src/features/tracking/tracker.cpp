#include "features/tracking/tracker.h"

#include <numeric>
#include <utility>

#include "base/parallel.h"
#include "base/statistics.h"
#include "features/tracking/corner_following.h"
#include "features/tracking/frame_window.h"
#include "features/tracking/velocity_field.h"
#include "geometry/homography.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

constexpr int kMinLiveCorners = 25;
constexpr int kMaxFramesApart = 4;

void patch_field(BinaryWriter& file, const std::shared_ptr<const Patch>& patch) {
  file.bytes(patch.get(), sizeof(Patch));
}

void patch_field(BinaryReader& file, std::shared_ptr<const Patch>& patch) {
  const auto read = std::make_shared<Patch>();
  file.bytes(read.get(), sizeof(Patch));
  patch = read;
}

class Tracker {
 public:
  Tracker(Map& map, int recording, MapImages& images, const TrackerOptions& options, const GreyImage& mask, int slot)
      : map_(map),
        span_(map.recordings[recording]),
        options_(options),
        slot_(slot),
        window_(map, span_, images, mask, slot),
        is_led_(map.frames.size()) {
    for (int frame = span_.begin; slot > 0 && frame < span_.end; ++frame)
      is_led_[frame] = map.frames[frame].is_keyframe || map.frames[frame].followed_view != kNone;
  }

  void run(Checkpoints& checkpoints) {
    int start = span_.begin;
    if (checkpoints.restore(map_, [&](BinaryReader& file) { checkpoint_fields(file); })) {
      window_.skip_to(frame_);
      follow_until_lost(checkpoints);
      start = frame_ + 1;
    }
    for (; start < span_.end; start = frame_ + 1) {
      frame_ = start;
      live_.clear();
      window_.drop_before(frame_);
      if (!window_.at(frame_).empty() && make_keyframe()) follow_until_lost(checkpoints);
    }
  }

 private:
  /// All that is carried on from a keyframe, beside the map and the images.
  void checkpoint_fields(auto& file) {
    file(frame_, keyframe_view_);
    file.list(live_, [&](LiveCorner& corner) {
      patch_field(file, corner.patch);
      file(corner.placement.centre, corner.placement.axes, corner.velocity_px, corner.correlation);
      file(corner.frames_unaligned, corner.keypoint, corner.track);
    });
  }

  void follow_until_lost(Checkpoints& checkpoints) {
    for (bool advanced = true; advanced;) {
      bool made_keyframe = false;
      window_.read_beside(frame_ + kMaxFramesApart, [&] {
        advanced = advance();
        if (advanced && needs_keyframe()) {
          made_keyframe = make_keyframe();
        } else if (advanced && !is_led_[frame_]) {
          record_followed();
        }
      });
      window_.drop_before(frame_);
      if (made_keyframe) checkpoints.offer(map_, [&](BinaryWriter& file) { checkpoint_fields(file); });
    }
    if (!is_at_keyframe()) make_keyframe();
  }

  /// Moves on to the next frame that the corners can be followed to, past a few that are dark, blurred or unreadable.
  bool advance() {
    for (int next = frame_ + 1; next < span_.end && next <= frame_ + kMaxFramesApart; ++next) {
      if (window_.at(next).empty() || !same_camera(next)) continue;
      std::vector<LiveCorner> followed = follow_to(next);
      // Before a sudden loss, the last good frame becomes a keyframe and offers all its corners.
      if (2 * followed.size() < live_.size() && !is_at_keyframe() && make_keyframe()) {
        followed = follow_to(next);
      }
      constexpr double kMinSurvivingShare = 0.1;
      if (count_of(followed) < std::max<double>(kMinLiveCorners, kMinSurvivingShare * count_of(live_))) continue;
      for (int skipped = frame_ + 1; skipped < next; ++skipped) explain(skipped, "too dark or blurred to track");
      live_ = std::move(followed);
      if (is_at_keyframe()) centre_velocities();
      frame_ = next;
      return true;
    }
    return false;
  }

  bool is_at_keyframe() const { return map_.views[keyframe_view_].frame == frame_; }

  bool same_camera(int other) const {
    return map_.views[map_.frames[other].views[slot_]].camera == map_.views[map_.frames[frame_].views[slot_]].camera;
  }

  /// In the input's pixels a second, for a corner that has moved so from the frame before to `frame`.
  Vec2f velocity_into(int frame, const LiveCorner& corner) {
    const std::int64_t step_ns = frame > span_.begin ? map_.frames[frame].time_ns - map_.frames[frame - 1].time_ns : 0;
    if (step_ns <= 0) return Vec2f::Zero();
    return corner.velocity_px * window_.at(frame_).pixel_size / static_cast<float>(to_seconds(step_ns));
  }

  /// Once the corners have left a keyframe, its velocities are the means of those before and after. A corner that
  /// began or ended there has only one, and changes as its neighbours do.
  void centre_velocities() {
    View& view = map_.views[keyframe_view_];
    const TrackingImage& image = window_.at(frame_);
    const auto place_of = [&](std::size_t keypoint) {
      return Vec2f(view.keypoints[keypoint].pixel / image.pixel_size);
    };
    std::vector<Vec2f> after(view.velocities.size(), Vec2f::Zero());
    VelocityField changes(image.pyramid[0]);
    for (const LiveCorner& corner : live_) {
      const Vec2f& before = view.velocities[corner.keypoint];
      after[corner.keypoint] = velocity_into(frame_ + 1, corner);
      if (!before.isZero(0)) changes.add(place_of(corner.keypoint), after[corner.keypoint] - before);
    }
    for (std::size_t i = 0; i < after.size(); ++i) {
      Vec2f& velocity = view.velocities[i];
      const bool began = velocity.isZero(0);
      const Vec2f change = !began && !after[i].isZero(0) ? Vec2f(after[i] - velocity)
                           : changes.size() > 0          ? changes.at(place_of(i))
                                                         : Vec2f(0, 0);
      velocity = began ? Vec2f(after[i] - change / 2) : Vec2f(velocity + change / 2);
    }
  }

  std::vector<LiveCorner> follow_to(int next) {
    const TrackingImage& image = window_.at(next);
    std::vector<LiveCorner> followed = follow_corners(live_, window_.at(frame_).pyramid, image.pyramid, next - frame_);
    std::erase_if(followed, [&](const LiveCorner& corner) { return !image.shows(corner.placement.centre); });
    return followed;
  }

  void explain(int frame, const char* reason) {
    if (slot_ == 0 && map_.frames[frame].left_out_reason.empty()) map_.frames[frame].left_out_reason = reason;
  }

  bool needs_keyframe() {
    if (is_led_[frame_]) return map_.frames[frame_].is_keyframe;
    // In fast motion nearly every frame would be one, and say little that its neighbours do not. So it takes more at
    // first.
    constexpr int kHastyGap = 4;
    constexpr double kHastyParallax = 2;
    constexpr double kHastyLoss = 1.5;
    constexpr int kAmpleCorners = 200;
    const View& last = map_.views[keyframe_view_];
    const bool can_wait =
        options_.spaces_keyframes && frame_ - last.frame < kHastyGap && count_of(live_) >= kAmpleCorners;
    const double lost_share = options_.keyframe_lost_share * (can_wait ? kHastyLoss : 1);
    const double parallax_deg = options_.keyframe_parallax_deg * (can_wait ? kHastyParallax : 1);
    return frame_ - last.frame >= options_.max_keyframe_gap ||
           count_of(live_) < (1 - lost_share) * count_of(last.keypoints) || count_of(live_) < 2 * kMinLiveCorners ||
           parallax_rad() > to_radians(parallax_deg);
  }

  double parallax_rad() {
    constexpr int kSampled = 150;
    const Camera& camera = map_.intrinsics(keyframe_view_);
    const float pixel_size = window_.at(frame_).pixel_size;
    std::vector<BearingPair> pairs;
    for (int i = 0; i < count_of(live_); i += 1 + count_of(live_) / kSampled) {
      const Vec2f& before = map_.views[keyframe_view_].keypoints[live_[i].keypoint].pixel;
      pairs.push_back({camera.bearing(before.cast<double>()),
                       camera.bearing((live_[i].placement.centre * pixel_size).cast<double>())});
    }
    std::vector<int> all(pairs.size());
    std::iota(all.begin(), all.end(), 0);
    const Mat3 rotation = fit_rotation(pairs, all);
    std::vector<double> angles(pairs.size());
    for (const int i : all) angles[i] = (rotation * pairs[i].a - pairs[i].b).norm();
    return median(std::move(angles));
  }

  void record_followed() {
    Frame& frame = map_.frames[frame_];
    const std::vector<Keypoint>& keypoints = map_.views[keyframe_view_].keypoints;
    const float pixel_size = window_.at(frame_).pixel_size;
    frame.followed_view = keyframe_view_;
    frame.followed.reserve(live_.size());
    for (const LiveCorner& corner : live_) {
      frame.followed.push_back(
          {corner.keypoint, corner.placement.centre * pixel_size - keypoints[corner.keypoint].pixel});
    }
  }

  /// False if the frame has too few corners to be one, or another camera has made it none.
  bool make_keyframe() {
    if (is_led_[frame_] && !map_.frames[frame_].is_keyframe) return false;
    const TrackingImage& image = window_.at(frame_);
    std::vector<LiveCorner> fresh =
        new_corners(image.pyramid, live_, options_.corners, std::bind_front(&TrackingImage::shows, &image));
    if (count_of(live_) + count_of(fresh) < kMinLiveCorners) {
      explain(frame_, "has almost no texture");
      return false;
    }
    parallel_for(
        live_.size(), [&](std::size_t i) { renew_worn_patch(live_[i], image.pyramid); }, 64);
    for (LiveCorner& corner : fresh) corner.track = add_track(map_);
    const int followed = count_of(live_);
    live_.insert(live_.end(), fresh.begin(), fresh.end());
    Frame& frame = map_.frames[frame_];
    frame.is_keyframe = true;
    window_.keep(frame_);
    frame.followed_view = kNone;
    frame.followed = {};
    keyframe_view_ = frame.views[slot_];
    std::vector<Keypoint>& keypoints = map_.views[keyframe_view_].keypoints;
    for (LiveCorner& corner : live_) {
      corner.keypoint = count_of(keypoints);
      keypoints.push_back(image.keypoint_at(corner.placement.centre));
      map_.views[keyframe_view_].velocities.push_back(corner.keypoint < followed ? velocity_into(frame_, corner)
                                                                                 : Vec2f(0, 0));
      if (corner.frames_unaligned > 0) keypoints.back().sigma_px *= 1.5F;
      add_observation(map_, corner.track, keyframe_view_, corner.keypoint);
    }
    return true;
  }

  /// A patch that has changed much is cut anew, before the corner is lost.
  static void renew_worn_patch(LiveCorner& corner, const Pyramid& pyramid) {
    constexpr float kMaxStretch = 1.4F;
    constexpr float kMinCorrelation = 0.88F;
    const Vec2f lengths = corner.placement.axes.colwise().norm();
    const bool stretched = lengths.maxCoeff() > kMaxStretch || lengths.minCoeff() < 1 / kMaxStretch;
    if (corner.frames_unaligned > 0 || (!stretched && corner.correlation > kMinCorrelation)) return;
    if (const std::optional<Patch> patch = Patch::cut(pyramid, {corner.placement.centre})) {
      corner.patch = std::make_shared<Patch>(*patch);
      corner.placement.axes.setIdentity();
    }
  }

  Map& map_;
  RecordingSpan span_;
  const TrackerOptions& options_;
  int slot_;
  FrameWindow window_;
  std::vector<bool> is_led_;  ///< By frame: an earlier camera has tracked it.
  std::vector<LiveCorner> live_;
  int frame_ = 0;  ///< The frame that the live corners are in.
  int keyframe_view_ = kNone;
};

}  // namespace

std::vector<double> trackable_shares(const Map& map, int recording, MapImages& images) {
  constexpr int kPlaces = 11;
  constexpr int kProbeCorners = 200;
  const RecordingSpan& span = map.recordings[recording];
  // A video cannot be skipped through cheaply, so it is probed near its start.
  const bool is_video = images.source(span.begin).images[0].video_frame >= 0;
  const int pairs = std::min((span.end - span.begin) / 2, is_video ? 50 : span.end);
  std::vector<double> shares;
  for (int place = 0; place < std::min(kPlaces, pairs); ++place) {
    const int first = span.begin + 2 * ((2 * place + 1) * pairs / (2 * std::min(kPlaces, pairs)));
    std::array<TrackingImage, 2> pair;
    images.for_each(std::array{first, first + 1}, {.other_cameras = false, .masks = true}, tracking_bytes(map, first),
                    [&](int i, FramePixels& pixels) {
                      if (pixels.error.empty()) pair[i] = TrackingImage(pixels.grey[0], std::move(pixels.masks[0]));
                    });
    if (pair[0].empty() || pair[1].empty()) continue;
    const std::vector<LiveCorner> corners =
        new_corners(pair[0].pyramid, {}, kProbeCorners, std::bind_front(&TrackingImage::shows, pair.data()));
    if (count_of(corners) < kMinLiveCorners) continue;
    shares.push_back(1.0 * follow_corners(corners, pair[0].pyramid, pair[1].pyramid, 1).size() / corners.size());
  }
  return shares;
}

void track_recording(Map& map, int recording, MapImages& images, const TrackerOptions& options,
                     Checkpoints& checkpoints, const GreyImage& mask, int slot) {
  Tracker(map, recording, images, options, mask, slot).run(checkpoints);
}

}  // namespace cairn
