#include <deque>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "direct/direct_keyframe.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

constexpr int kSeedCellPx = 5;
/// Keyframes whose poses agree well enough to find patches without aligning first.
constexpr int kNeighbours = 3;

/// Frame to keyframe alignment along one passage.
class DirectOdometry {
 public:
  DirectOdometry(const Map& map, DirectFrames& frames, int first, int last)
      : map_(map), frames_(frames), last_(last), step_(last < first ? -1 : 1) {
    latest_ = {first, map.frames[first].rig_from_world, frames.at(first, first)};
  }

  Passage follow() {
    constexpr int kMostSkipped = 3;
    if (latest_.views.empty()) return {};
    passage_.steps.push_back({latest_.frame, latest_.rig_from_world, true});
    start();
    Progress progress("aligning", std::abs(last_ - latest_.frame));
    for (int frame = latest_.frame; frame != last_ && std::abs(frame - latest_.frame) <= kMostSkipped;) {
      frame += step_;
      advance(frame);
      progress.advance();
    }
    if (!is_at_keyframe()) make_keyframe();
    take_points();
    passage_.scale_at_end = recent_.back().key.scale_against(map_);
    return std::move(passage_);
  }

 private:
  struct Recent {
    DirectKeyframe key;
    std::size_t first_point = 0;  ///< Its range of the passage's points.
    std::size_t end_point = 0;
  };

  bool is_at_keyframe() const { return passage_.steps.back().is_keyframe; }
  DirectKeyframe& key() { return recent_.back().key; }

  /// Without a sensor, the first depths come from the posed keyframes that share its points.
  void start() {
    constexpr std::size_t kViews = 4;
    DirectKeyframe first = latest_;
    if (first.views[0]->depth.empty()) {
      const double distance = typical_distance(map_, first.frame);
      DepthFilter& filter = first.filter.emplace(first.views[0], static_cast<float>(1 / distance), kSeedCellPx);
      const std::vector<Covisible> others =
          distance > 0 ? covisible_frames(map_, first.frame) : std::vector<Covisible>();
      if (distance > 0) observe_across_rig(map_, first.frame, first.views, filter);
      for (const Covisible& other : std::span(others).first(std::min(kViews, others.size()))) {
        const DirectKeyframe seen{other.frame, map_.frames[other.frame].rig_from_world,
                                  frames_.at(other.frame, other.frame)};
        if (seen.views.empty()) continue;
        filter.observe(*seen.views[0], seen.rig_from_world * first.rig_from_world.inverse(),
                       others.size() == 1 ? 2 : 1);
        if ((other.frame - first.frame) * step_ < 0) recent_.push_front({seen});
      }
    }
    recent_.push_back({std::move(first)});
    source_ = key().source();
  }

  /// From the motion so far, and from rest.
  std::optional<FrameAlignment> aligned(int frame, const DirectImage& image) {
    constexpr double kSureAgreement = 0.85;
    const Rigid3 at_rest = latest_.rig_from_world * key().rig_from_world.inverse();
    Rigid3 moving_on = at_rest;
    for (int i = 0; i < std::abs(frame - latest_.frame); ++i) moving_on = motion_ * moving_on;
    std::optional<FrameAlignment> best;
    for (const Rigid3& guess : {moving_on, at_rest}) {
      const FrameAlignment found = align_frame(*source_, image, guess);
      if (found.holds() && (!best || found.agreement > best->agreement)) best = found;
      if (best && best->agreement > kSureAgreement) break;
    }
    return best;
  }

  void advance(int frame) {
    DirectFrame views = frames_.at(frame, last_);
    if (views.empty() || views[0]->depth.empty() != key().filter.has_value()) return;
    std::optional<FrameAlignment> found = aligned(frame, *views[0]);
    if (!found && !is_at_keyframe()) {
      make_keyframe();
      found = aligned(frame, *views[0]);
    }
    if (!found) return;
    const Rigid3 pose = found->target_from_source * key().rig_from_world;
    if (frame == latest_.frame + step_) motion_ = pose * latest_.rig_from_world.inverse();
    latest_ = {frame, pose, std::move(views)};
    passage_.steps.push_back({frame, pose, false});
    if (auto& filter = key().filter) filter->observe(*latest_.views[0], found->target_from_source);
    if (needs_keyframe(*found)) make_keyframe();
  }

  bool needs_keyframe(const FrameAlignment& found) const {
    constexpr double kLeastOverlap = 0.75;
    constexpr double kLongestShare = 0.07;  // Of the depth: 4 degrees of parallax.
    const Frame& frame = map_.frames[latest_.frame];
    return (frame.is_keyframe && frame.posed()) || found.overlap < kLeastOverlap ||
           found.target_from_source.translation.norm() > kLongestShare * source_->usual_depth;
  }

  /// The older keyframes that see most nearly what the latest frame does, with the alignment to each.
  std::vector<std::pair<const Recent*, Rigid3>> revisited() const {
    constexpr double kFurthest = 0.3;  // Radians of turn plus baseline over depth.
    constexpr std::size_t kMost = 2;
    std::vector<std::pair<double, int>> near;
    for (int i = 0; i + kNeighbours < count_of(recent_); ++i) {
      const Rigid3 motion = latest_.rig_from_world * recent_[i].key.rig_from_world.inverse();
      const double gap = so3_log(motion.rotation).norm() + motion.translation.norm() / source_->usual_depth;
      // Of those that are near, the oldest has drifted least.
      if (gap < kFurthest && recent_[i].end_point > recent_[i].first_point)
        near.emplace_back(gap + kFurthest * i / count_of(recent_), i);
    }
    std::ranges::sort(near);
    std::vector<std::pair<const Recent*, Rigid3>> found;
    for (const auto& each : std::span(near).first(std::min(kMost, near.size()))) {
      const DirectKeyframe& old = recent_[each.second].key;
      const FrameAlignment alignment =
          align_frame(old.source(), *latest_.views[0], latest_.rig_from_world * old.rig_from_world.inverse());
      if (alignment.holds()) found.emplace_back(&recent_[each.second], alignment.target_from_source);
    }
    return found;
  }

  void make_keyframe() {
    constexpr std::size_t kKept = 80;
    passage_.steps.back().is_keyframe = true;
    DirectKeyframe next = latest_;
    if (const std::optional<DepthFilter>& old = key().filter) {
      const Rigid3 next_from_old = next.rig_from_world * key().rig_from_world.inverse();
      DepthFilter& filter = next.filter.emplace(next.views[0], 1 / source_->usual_depth, kSeedCellPx);
      filter.inherit(*old, next_from_old);
      observe_across_rig(map_, next.frame, next.views, filter);
      filter.observe(*key().views[0], next_from_old.inverse());
    }
    take_points();
    // Ties that skip keyframes keep errors from adding up.
    for (const auto& [old, next_from_old] : revisited()) {
      if (next.filter) {
        add_found_sights(*old, next, 0, next_from_old);
        continue;
      }
      const std::size_t first = passage_.points.size();
      add_points_of(old->key);
      add_aligned_sights(std::span(passage_.points).subspan(first), next.frame, next_from_old);
    }
    for (int i = std::max(0, count_of(recent_) - kNeighbours); next.filter && i < count_of(recent_); ++i)
      add_found_sights(recent_[i], next, 0, next.rig_from_world * recent_[i].key.rig_from_world.inverse());
    recent_.push_back({std::move(next)});
    if (recent_.size() > kKept) recent_.pop_front();
    source_ = key().source();
  }

  int view_of(int frame, int slot = 0) const { return map_.frames[frame].views[slot]; }

  std::span<Passage::Point> points_of(const Recent& recent) {
    return std::span(passage_.points).subspan(recent.first_point, recent.end_point - recent.first_point);
  }

  void add_points_of(const DirectKeyframe& own) {
    for (const Vec3f& point : own.sample_points()) {
      const Vec3 in_rig = point.cast<double>();
      passage_.points.push_back({own.frame, in_rig, {{view_of(own.frame), in_rig, !own.filter}}});
    }
  }

  /// The alignment itself, as the places at which it puts the points.
  void add_aligned_sights(std::span<Passage::Point> points, int frame, const Rigid3& frame_from_own) const {
    for (Passage::Point& point : points)
      point.sights.push_back({view_of(frame), frame_from_own * point.in_rig, !recent_.back().key.filter});
  }

  void add_found_sights(const Recent& own, const DirectKeyframe& other, int slot, const Rigid3& other_from_own) {
    const int view = view_of(other.frame, slot);
    const Rigid3 target_from_own = map_.cameras[map_.views[view].camera].cam_from_rig * other_from_own;
    const std::span<Passage::Point> points = points_of(own);
    parallel_for(
        points.size(),
        [&](std::size_t i) {
          if (const auto found = own.key.find_point(points[i].in_rig, *other.views[slot], target_from_own))
            points[i].sights.push_back({view, *found});
        },
        64);
  }

  /// Of the current keyframe, once its depths are final. They also pose the frames that were aligned to it.
  void take_points() {
    Recent& own = recent_.back();
    own.first_point = passage_.points.size();
    add_points_of(own.key);
    own.end_point = passage_.points.size();
    for (auto step = passage_.steps.rbegin(); step->frame != own.key.frame; ++step) {
      if (!step->is_keyframe || !own.key.filter)
        add_aligned_sights(points_of(own), step->frame, step->rig_from_world * own.key.rig_from_world.inverse());
    }
    if (!own.key.filter) return;
    for (int i = std::max(0, count_of(recent_) - 1 - kNeighbours); i + 1 < count_of(recent_); ++i)
      add_found_sights(own, recent_[i].key, 0, recent_[i].key.rig_from_world * own.key.rig_from_world.inverse());
    for (int slot = 1; slot < count_of(own.key.views); ++slot) add_found_sights(own, own.key, slot, {});
  }

  const Map& map_;
  DirectFrames& frames_;
  int last_;
  int step_;
  Passage passage_;
  std::deque<Recent> recent_;
  std::optional<AlignmentSource> source_;  ///< Of the last of those.
  DirectKeyframe latest_;                  ///< The last frame that was aligned.
  Rigid3 motion_;                          ///< From one frame to the next.
};

}  // namespace

Passage follow_directly(const Map& map, DirectFrames& frames, int first, int last) {
  return DirectOdometry(map, frames, first, last).follow();
}

}  // namespace cairn
