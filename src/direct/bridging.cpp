#include "direct/bridging.h"

#include "base/log.h"
#include "base/statistics.h"
#include "direct/passage.h"
#include "mapping/adjustment.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// The measured points that two keyframes share.
int points_in_common(const Map& map, int a, int b) {
  std::vector<int> shared;
  std::ranges::set_intersection(tracks_seen_by(map, a), tracks_seen_by(map, b), std::back_inserter(shared));
  return static_cast<int>(std::ranges::count_if(shared, [&](int track) { return map.tracks[track].has_parallax; }));
}

/// Between two posed keyframes, or from one to an end of its recording.
struct WeakStretch {
  int from;
  int to;
};

/// With depth, every step that few points hold. Otherwise only the breaks between pieces, since direct alignment then
/// rests on the same edges as the corners do.
std::vector<WeakStretch> weak_stretches_of(const Map& map, int recording, bool has_depth) {
  constexpr int kFirmPoints = 40;  // As in the audit.
  const RecordingSpan& span = map.recordings[recording];
  std::vector<int> keyframes;
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (map.frames[frame].is_keyframe && map.frames[frame].posed()) keyframes.push_back(frame);
  }
  std::vector<WeakStretch> stretches;
  if (keyframes.empty()) return stretches;
  const auto add = [&](int from, int to) {
    if (!has_depth || stretches.empty() || stretches.back().to != from) stretches.push_back({from, to});
    stretches.back().to = to;
  };
  for (int i = 1; i < count_of(keyframes); ++i) {
    const int a = keyframes[i - 1];
    const int b = keyframes[i];
    const bool skips_frames = std::any_of(&map.frames[a + 1], &map.frames[b], [](const Frame& frame) {
      return !frame.posed() && frame.followed_view == kNone;
    });
    if (map.frames[a].piece != map.frames[b].piece ||
        (has_depth && (skips_frames || points_in_common(map, a, b) < kFirmPoints)))
      add(a, b);
  }
  if (has_depth && keyframes.back() + 1 < span.end) add(keyframes.back(), span.end - 1);
  if (has_depth && keyframes.front() > span.begin) stretches.push_back({keyframes.front(), span.begin});
  return stretches;
}

/// The world of the passage's start from that of the piece in which it ends.
Sim3 start_from_end(const Map& map, const Passage& passage) {
  const Passage::Step& end = passage.steps.back();
  return Sim3::from(end.rig_from_world.inverse()) * Sim3{.scale = 1 / passage.scale_at_end} *
         Sim3::from(map.frames[end.frame].rig_from_world);
}

/// Bends a passage so that it ends where its own piece has that frame.
void meet_end(const Map& map, Passage& passage) {
  const Rigid3 known = map.frames[passage.steps.back().frame].rig_from_world.inverse();
  const Rigid3 reached = passage.steps.back().rig_from_world.inverse();
  const Vec3 turn = so3_log(known.rotation * reached.rotation.conjugate());
  for (int i = 1; i < count_of(passage.steps); ++i) {
    const double share = i / (count_of(passage.steps) - 1.0);
    const Rigid3 own = passage.steps[i].rig_from_world.inverse();
    passage.steps[i].rig_from_world = Rigid3{so3_exp(share * turn) * own.rotation,
                                             own.translation + share * (known.translation - reached.translation)}
                                          .inverse();
  }
}

class Bridging {
 public:
  Bridging(Map& map, MapImages& images, const MapperOptions& options)
      : map_(map), frames_(map, images), options_(options) {}

  /// Goes on from the next posed keyframe wherever it is lost, and from there also back into the gap.
  void carry_with_depth(WeakStretch stretch) {
    for (int from = stretch.from; from != stretch.to;) {
      const int reached = carry(from, stretch.to);
      if (stretch.to < from) return;
      from = reached + 1;
      while (from <= stretch.to && !is_anchor(from)) ++from;
      if (from > stretch.to) return;
      if (from > reached + 1) carry(from, reached + 1);
    }
  }

  /// Without depth, the scale may drift unseen. So the way there and the way back must join the pieces alike.
  void join_across(const WeakStretch& stretch) {
    constexpr int kMostFrames = 300;
    constexpr double kMostLogScale = 0.05;
    constexpr double kMostShare = 0.02;  // Of the scene's distance, or in radians.
    const int kept = map_.frames[stretch.from].piece;
    const int other = map_.frames[stretch.to].piece;
    const int before = further_keyframe(stretch.from, -1);
    const int after = further_keyframe(stretch.to, 1);
    if (kept == other || after - before > kMostFrames) return;
    const Passage there = follow_directly(map_, frames_, before, after);
    if (!arrives(there, after)) return;
    const Passage back = follow_directly(map_, frames_, after, before);
    if (!arrives(back, before)) return;
    const Sim3 rig_from_world = Sim3::from(map_.frames[stretch.from].rig_from_world);
    const Sim3 round_trip =
        rig_from_world * start_from_end(map_, there) * start_from_end(map_, back) * rig_from_world.inverse();
    const double miss = std::max(so3_log(round_trip.rotation).norm(),
                                 round_trip.translation.norm() / typical_distance(map_, stretch.from));
    log_detail("there and back from {} misses by {:.3f}, at a scale of {:.3f}", name_of_frame(map_, stretch.from), miss,
               round_trip.scale);
    if (!(miss < kMostShare && std::abs(std::log(round_trip.scale)) < kMostLogScale)) return;
    absorb_piece(map_, kept, other, start_from_end(map_, there));
    add(there);
  }

  int aligned_frames() const { return aligned_frames_; }

 private:
  bool is_anchor(int frame) const { return map_.frames[frame].is_keyframe && map_.frames[frame].posed(); }

  static bool arrives(const Passage& passage, int frame) {
    return !passage.steps.empty() && passage.steps.back().frame == frame && passage.scale_at_end > 0;
  }

  /// A few keyframes further into the frame's piece, where corners still hold it well.
  int further_keyframe(int frame, int direction) const {
    constexpr int kKeyframes = 3;
    std::vector<int> keyframes = keyframes_of_piece(map_, map_.frames[frame].piece);
    std::erase_if(keyframes, [&](int each) { return map_.frames[each].recording != map_.frames[frame].recording; });
    const int place = static_cast<int>(std::ranges::find(keyframes, frame) - keyframes.begin());
    return keyframes[std::clamp(place + direction * kKeyframes, 0, count_of(keyframes) - 1)];
  }

  /// Returns the frame that it reaches.
  int carry(int from, int to) {
    Passage passage = follow_directly(map_, frames_, from, to);
    if (passage.steps.size() < 2) return from;
    const int piece = map_.frames[from].piece;
    const int end = passage.steps.back().frame;
    // Each piece on the way is placed by the last of its keyframes.
    for (Passage rest{passage.steps, {}, 1}; rest.steps.size() > 1; rest.steps.pop_back()) {
      const int frame = rest.steps.back().frame;
      if (frame == end && is_anchor(end) && map_.frames[end].piece == piece) {
        meet_end(map_, passage);
        rest.steps = passage.steps;
      } else if (is_anchor(frame) && map_.frames[frame].piece != piece) {
        absorb_piece(map_, piece, map_.frames[frame].piece, start_from_end(map_, rest));
      }
    }
    add(passage);
    return end;
  }

  void add(const Passage& passage) {
    add_passage(map_, passage, options_);
    aligned_frames_ += count_of(passage.steps) - 1;
    log_detail("direct alignment leads from {} to {}", name_of_frame(map_, passage.steps[0].frame),
               name_of_frame(map_, passage.steps.back().frame));
  }

  Map& map_;
  DirectFrames frames_;
  const MapperOptions& options_;
  int aligned_frames_ = 0;
};

}  // namespace

int bridge_weak_stretches(Map& map, MapImages& images, const std::vector<bool>& in_time_order,
                          const MapperOptions& options) {
  Bridging bridging(map, images, options);
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    const RecordingSpan& span = map.recordings[recording];
    const bool has_depth = !images.source(span.begin).depth_file.empty();
    const bool is_panorama = map.intrinsics(map.frames[span.begin].views[0]).field() == LensField::kPanorama;
    if (span.restored || is_panorama || !(span.tracked || (has_depth && in_time_order[recording]))) continue;
    for (const WeakStretch& stretch : weak_stretches_of(map, recording, has_depth))
      has_depth ? bridging.carry_with_depth(stretch) : bridging.join_across(stretch);
  }
  if (bridging.aligned_frames() == 0) return 0;
  sort_pieces(map);
  for (int piece = 0; piece < piece_count(map); ++piece) adjust_passages(map, piece, options);
  return bridging.aligned_frames();
}

}  // namespace cairn
