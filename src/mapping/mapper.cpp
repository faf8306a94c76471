#include "mapping/mapper.h"

#include <algorithm>
#include <optional>

#include "base/log.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/culling.h"
#include "mapping/fusion.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "mapping/start/start.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// The unposed keyframes that see a piece, by how much of it.
class NextViews {
 public:
  NextViews(const Map& map, int piece)
      : map_(map), piece_(piece), scores_(map.frames.size()), failed_at_(map.frames.size()) {}

  void rescore_all() {
    for (const int frame : keyframes_of_piece(map_, kNone)) rescore(frame);
  }

  /// After `frame` was added: rescores the frames that share most tracks with it.
  void rescore_around(int frame) {
    constexpr int kRescored = 24;
    scores_[frame] = 0;
    std::vector<int> shared(map_.frames.size());
    std::vector<int> touched;
    for (const int track : tracks_seen_by(map_, frame)) {
      for (const Observation& seen : map_.tracks[track].observations) {
        const int other = map_.views[seen.view].frame;
        if (!map_.frames[other].posed() && map_.frames[other].is_keyframe && shared[other]++ == 0)
          touched.push_back(other);
      }
    }
    std::ranges::stable_sort(touched, std::greater(), [&](int other) { return shared[other]; });
    for (int i = 0; i < std::min(kRescored, count_of(touched)); ++i) rescore(touched[i]);
  }

  /// kNone if no frame is worth a try. One that failed waits until it sees clearly more.
  int best() const {
    constexpr double kRetryGrowth = 1.2;
    int best = kNone;
    for (int frame = 0; frame < count_of(scores_); ++frame) {
      if (scores_[frame] <= kRetryGrowth * failed_at_[frame]) continue;
      if (best == kNone || scores_[frame] > scores_[best]) best = frame;
    }
    return best;
  }

  void note_failure(int frame) { failed_at_[frame] = scores_[frame]; }

  void checkpoint_fields(auto& file) { file(scores_, failed_at_); }

 private:
  void rescore(int frame) {
    constexpr double kUnmeasuredWorth = 0.2;
    double score = 0;
    for (const int view : map_.frames[frame].views) {
      if (!map_.leads(view)) continue;
      for (const Keypoint& keypoint : map_.views[view].keypoints) {
        if (keypoint.track == kNone || map_.tracks[keypoint.track].piece != piece_) continue;
        score += map_.tracks[keypoint.track].has_parallax ? 1 : kUnmeasuredWorth;
      }
    }
    scores_[frame] = score;
  }

  const Map& map_;
  int piece_;
  std::vector<double> scores_;
  std::vector<double> failed_at_;
};

/// Whether the points that posed a keyframe have measured distances, and so hand on the scale.
bool carries_scale(const Map& map, int frame) {
  constexpr int kMinMeasuredPoints = 5;
  const auto is_measured = [&](int track) {
    return map.tracks[track].piece == map.frames[frame].piece && map.tracks[track].has_parallax;
  };
  return map.metric || std::ranges::count_if(tracks_through(map, frame), is_measured) >= kMinMeasuredPoints;
}

bool is_firmly_tracked(const Map& map, int frame) {
  constexpr int kFirmPoints = 100;
  const auto is_measured = [&](const Keypoint& keypoint) {
    return keypoint.track != kNone && map.tracks[keypoint.track].has_parallax;
  };
  return map.is_tracked(frame) &&
         std::ranges::count_if(map.views[map.frames[frame].views[0]].keypoints, is_measured) >= kFirmPoints;
}

/// The adding of keyframes to one piece.
class Growth {
 public:
  Growth(Map& map, int piece, const MapperOptions& options)
      : map_(map),
        piece_(piece),
        options_(options),
        size_(count_of(keyframes_of_piece(map, piece))),
        adjusted_at_(size_),
        next_(map, piece) {
    next_.rescore_all();
  }

  /// Returns how many keyframes it added.
  int finish(const std::function<void()>& after_step) {
    const int initial = size_;
    Progress progress("mapping", keyframes_of_piece(map_, kNone).size());
    for (int frame = next_.best(); frame != kNone || adjusted_at_ != size_; frame = next_.best()) {
      if (frame == kNone) {
        adjust_all();
      } else if (register_keyframe(map_, frame, piece_, options_)) {
        add(frame);
        progress.advance();
      } else {
        next_.note_failure(frame);
      }
      after_step();
    }
    return size_ - initial;
  }

  /// All that is carried from one step to the next, beside the map.
  void checkpoint_fields(auto& file) {
    file(size_, adjusted_at_);
    next_.checkpoint_fields(file);
  }

 private:
  void add(int frame) {
    constexpr int kSettledModel = 20;
    map_.frames[frame].scale_assumed = !carries_scale(map_, frame);
    // Tracked keyframes overlap so much that, in a settled model, every other one can wait for its neighbour's
    // adjustment.
    integrate_keyframe(map_, frame, options_,
                       size_ % 2 == 1 && size_ > kSettledModel && is_firmly_tracked(map_, frame));
    next_.rescore_around(frame);
    // In a long model, local adjustment has left little to do.
    constexpr int kLongModel = 100;
    if (++size_ >= std::pow(options_.global_growth, adjusted_at_ < kLongModel ? 1 : 3) * adjusted_at_) adjust_all();
  }

  void adjust_all() {
    cull_keyframes(map_, piece_);
    update_all_tracks(map_, piece_, options_);
    adjust_piece(map_, piece_, Effort::kQuick, options_);
    adjusted_at_ = size_;
    next_.rescore_all();
  }

  Map& map_;
  int piece_;
  const MapperOptions& options_;
  int size_;         ///< In keyframes.
  int adjusted_at_;  ///< The size at the last global adjustment.
  NextViews next_;
};

}  // namespace

void integrate_keyframe(Map& map, int frame, const MapperOptions& options, bool unadjusted) {
  const int piece = map.frames[frame].piece;
  claim_tracks(map, frame, piece);
  const std::vector<int> tracks = tracks_through(map, frame);
  extend_tracks(map, tracks, piece, typical_distance(map, frame, tracks), options);
  if (!unadjusted) adjust_locally(map, frame, options);
  fuse_points_into(map, frame, neighbours_to_fuse(map, frame), options);
}

int grow_piece(Map& map, int piece, const MapperOptions& options) {
  return Growth(map, piece, options).finish([] {});
}

void reconstruct(Map& map, const MapperOptions& options, Checkpoints& checkpoints) {
  int started = piece_count(map);
  int piece = 0;
  std::optional<Growth> growth;
  const auto checkpoint_fields = [&](auto& file) {
    file(started, piece);
    if (!growth) growth.emplace(map, piece, options);
    growth->checkpoint_fields(file);
  };
  checkpoints.restore(map, checkpoint_fields);
  for (; growth || piece < started || !start_piece(map, piece, options).frames.empty(); ++piece) {
    if (!growth) growth.emplace(map, piece, options);
    growth->finish([&] { checkpoints.offer(map, checkpoint_fields); });
    growth.reset();
    log_detail("piece {} has {} keyframes", piece, keyframes_of_piece(map, piece).size());
  }
  sort_pieces(map);
}

}  // namespace cairn
