#include "mapping/points.h"

#include <algorithm>
#include <numeric>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "geometry/cameras/projection.h"
#include "geometry/triangulation.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// Stands in for infinity; see BundleProblem::max_distance.
constexpr double kFarAway = 1e5;

/// A view that maps in a piece.
struct MappedView {
  Mat3 rotation;  ///< Camera from world.
  Vec3 centre;
  const Camera* camera;
};

/// Works out each view's pose once, for the many tracks that pass through it.
class MappedViews {
 public:
  MappedViews(const Map& map, int piece) : map_(map), piece_(piece), slots_(map.views.size(), kUnknown) {}

  /// Valid until the next call; null if the view does not map in the piece.
  const MappedView* find(int view) {
    int& slot = slots_[view];
    if (slot == kUnknown && maps_in(map_, view, piece_)) {
      const Rigid3 cam_from_world = map_.cam_from_world(view);
      slot = count_of(views_);
      views_.push_back({cam_from_world.rotation.matrix(), cam_from_world.centre(), &map_.intrinsics(view)});
    }
    if (slot == kUnknown) slot = kNone;
    return slot == kNone ? nullptr : &views_[slot];
  }

 private:
  static constexpr int kUnknown = -2;
  const Map& map_;
  int piece_;
  std::vector<int> slots_;
  std::vector<MappedView> views_;
};

/// Updates tracks, one after the other, from their observations in one piece.
class TrackUpdater {
 public:
  TrackUpdater(Map& map, int piece, const MapperOptions& options)
      : map_(map),
        piece_(piece),
        options_(options),
        gate_sigmas_(outlier_gate_sigmas(map, options)),
        mapped_(map, piece) {}

  /// Checks only the observations that are no inliers yet, if the track is so well supported that they cannot matter.
  bool extend(Track& track) {
    constexpr int kSettledSupport = 12;
    const auto support = std::ranges::count(track.observations, true, &Observation::inlier);
    if (track.piece != piece_ || !track.has_parallax || support < kSettledSupport) return false;
    int disagreeing = 0;
    for (Observation& seen : track.observations) {
      const MappedView* view = seen.inlier ? nullptr : mapped_.find(seen.view);
      if (view == nullptr) continue;
      seen.inlier = agrees({*view, &seen, map_.keypoint(seen)}, track.position);
      disagreeing += seen.inlier ? 0 : 1;
    }
    return 4 * disagreeing <= support;
  }

  void update(Track& track, double assumed_distance) {
    if (track.triangulated() && track.piece != piece_) return;
    load(track);
    const Vec3 position = track.position;
    const bool was_assumed = track.distance_assumed;
    const int support = track.triangulated() ? adopt(position) : 0;
    const bool was_measured = track.has_parallax;
    if (support == size() && (!was_assumed || assumed_distance <= 0)) return;
    // A point that many views agree on is right, and its few outliers are wrong.
    constexpr int kAmpleSupport = 8;
    if (was_measured && support >= kAmpleSupport && 5 * support >= 4 * size()) return;
    triangulate_anew(assumed_distance);
    const auto fresh_support = std::ranges::count(track.observations, true, &Observation::inlier);
    // An adjusted position is better than a fresh one with no more support.
    if (support > fresh_support || (support > 0 && support == fresh_support && was_measured)) {
      track.distance_assumed = was_assumed;
      adopt(position);
    }
  }

 private:
  struct Posed : MappedView {
    Observation* seen;
    Keypoint keypoint;
  };

  void load(Track& track) {
    track_ = &track;
    views_.clear();
    for (Observation& seen : track.observations) {
      seen.inlier = false;
      if (const MappedView* view = mapped_.find(seen.view)) views_.push_back({*view, &seen, map_.keypoint(seen)});
    }
  }

  int size() const { return count_of(views_); }

  /// Marks the inliers of a position and gives it to the track, if they are enough. Returns how many there are.
  int adopt(const Vec3& position) {
    centres_.clear();
    bool has_depth = false;
    for (const Posed& view : views_) {
      view.seen->inlier = agrees(view, position);
      if (!view.seen->inlier) continue;
      centres_.push_back(view.centre);
      has_depth = has_depth || view.keypoint.depth_m > 0;
    }
    track_->piece = piece_;
    track_->position = position;
    track_->has_parallax = has_depth || (!track_->distance_assumed &&
                                         parallax_at(position, centres_) >= to_radians(options_.min_parallax_deg));
    // Two matched views without parallax say too little to rule out a wrong match.
    const bool enough = track_->has_parallax || count_of(centres_) >= (is_followed() ? 2 : 3);
    if (!enough) forget_position(*track_);
    return enough ? count_of(centres_) : 0;
  }

  void triangulate_anew(double assumed_distance) {
    forget_position(*track_);
    rays_.clear();
    best_support_ = 0;
    if (views_.empty()) return;
    for (const Posed& view : views_) {
      const Vec3 bearing = view.camera->bearing(view.keypoint.pixel.cast<double>());
      rays_.push_back({view.centre, view.rotation.transpose() * bearing});
      const float depth_m = view.keypoint.depth_m;
      if (depth_m > 0) consider(Vec3(view.centre + rays_.back().direction * (depth_m / bearing.z())));
      if (best_support_ == size()) break;
    }
    if (best_support_ == 0 && size() > 1 && is_followed() && shares_one_centre(assumed_distance)) {
      track_->distance_assumed = true;
      consider(rays_.back().origin + assumed_distance * rays_.back().direction);
    } else if (best_support_ < size() && size() > 1) {
      search_rays();
    }
    if (best_support_ > 0) adopt(best_);
  }

  bool is_followed() const { return !views_.empty() && map_.is_tracked(map_.views[views_[0].seen->view].frame); }

  [[gnu::flatten]] bool agrees(const Posed& view, const Vec3& position) const {
    const Keypoint& keypoint = view.keypoint;
    const std::optional<Vec2> pixel = project_inline(*view.camera, view.rotation * (position - view.centre));
    return pixel && (*pixel - keypoint.pixel.cast<double>()).squaredNorm() <= square(gate_sigmas_ * keypoint.sigma_px);
  }

  /// Whether the views are too close together to tell a point at that distance from one at infinity.
  bool shares_one_centre(double distance) const {
    const Observation& first = *views_[0].seen;
    const double gate_rad =
        options_.max_error_sigmas * map_.keypoint(first).sigma_px / map_.intrinsics(first.view).focal();
    return std::ranges::all_of(
        rays_, [&](const Ray& ray) { return (ray.origin - rays_[0].origin).norm() < gate_rad * distance; });
  }

  void consider(const std::optional<Vec3>& position, bool wins_ties = false) {
    if (!position) return;
    const auto support = std::ranges::count_if(views_, [&](const Posed& view) { return agrees(view, *position); });
    if (support + (wins_ties ? 1 : 0) <= best_support_) return;
    best_support_ = static_cast<int>(support);
    best_ = *position;
  }

  void search_rays() {
    constexpr int kMaxEnds = 6;
    consider(triangulate(rays_));
    if (best_support_ == size()) return;
    Vec3 mean_direction = Vec3::Zero();
    for (const Ray& ray : rays_) mean_direction += ray.direction;
    consider(Vec3(rays_[0].origin + kFarAway * mean_direction.normalized()));
    if (best_support_ == size() || size() == 2) return;
    const int ends = std::min(size(), kMaxEnds);
    const auto end = [&](int i) { return rays_[i * (size() - 1) / (ends - 1)]; };
    for (int apart = ends - 1; apart > 0; --apart) {
      for (int i = 0; i + apart < ends; ++i) consider(triangulate(std::array{end(i), end(i + apart)}));
    }
    std::vector<Ray> agreeing;
    for (int i = 0; i < size(); ++i) {
      if (best_support_ > 2 && agrees(views_[i], best_)) agreeing.push_back(rays_[i]);
    }
    consider(triangulate(agreeing), true);
  }

  Map& map_;
  int piece_;
  const MapperOptions& options_;
  double gate_sigmas_;
  MappedViews mapped_;
  Track* track_ = nullptr;
  std::vector<Posed> views_;
  std::vector<Vec3> centres_;
  std::vector<Ray> rays_;
  Vec3 best_ = Vec3::Zero();
  int best_support_ = 0;
};

template <typename Work>
void for_tracks(Map& map, std::span<const int> tracks, int piece, const MapperOptions& options, const Work& work) {
  constexpr std::size_t kMinTracksPerTask = 96;
  constexpr std::size_t kMaxTasks = 256;
  parallel_chunks(tracks.size(), kMinTracksPerTask + tracks.size() / kMaxTasks,
                  [&](std::size_t begin, std::size_t end) {
                    TrackUpdater updater(map, piece, options);
                    for (std::size_t i = begin; i < end; ++i) {
                      __builtin_prefetch(map.tracks[tracks[std::min(i + 2, end - 1)]].observations.data());
                      work(updater, map.tracks[tracks[i]]);
                    }
                  });
}

void split_disagreeing_matches(Map& map, int piece) {
  const auto disagrees = [&](const Observation& seen) {
    return !seen.inlier && maps_in(map, seen.view, piece) && !map.is_tracked(map.views[seen.view].frame);
  };
  for (int track = 0, count = count_of(map.tracks); track < count; ++track) {
    if (map.tracks[track].piece == piece && std::ranges::count_if(map.tracks[track].observations, disagrees) > 1) {
      split_track(map, track, disagrees);
    }
  }
}

}  // namespace

double outlier_gate_sigmas(const Map& map, const MapperOptions& options) {
  constexpr double kUsualNoiseScale = 0.4;
  constexpr double kMaxWidening = 3;
  return options.max_error_sigmas * std::clamp(map.noise_scale / kUsualNoiseScale, 1.0, kMaxWidening);
}

double error_sigmas(const Map& map, const Observation& seen, const Vec3& position) {
  const std::optional<Vec2> pixel = map.intrinsics(seen.view).project(map.cam_from_world(seen.view) * position);
  const Keypoint& keypoint = map.keypoint(seen);
  return pixel ? (*pixel - keypoint.pixel.cast<double>()).norm() / keypoint.sigma_px
               : std::numeric_limits<double>::infinity();
}

double typical_distance(const Map& map, int frame) { return typical_distance(map, frame, tracks_seen_by(map, frame)); }

double typical_distance(const Map& map, int frame, std::span<const int> tracks) {
  const Vec3 centre = map.frames[frame].rig_from_world.centre();
  std::vector<double> distances;
  for (const int index : tracks) {
    const Track& track = map.tracks[index];
    if (track.has_parallax || track.distance_assumed) distances.push_back((track.position - centre).norm());
  }
  return median(std::move(distances));
}

void update_tracks(Map& map, std::span<const int> tracks, int piece, double assumed_distance,
                   const MapperOptions& options) {
  for_tracks(map, tracks, piece, options,
             [&](TrackUpdater& updater, Track& track) { updater.update(track, assumed_distance); });
}

void extend_tracks(Map& map, std::span<const int> tracks, int piece, double assumed_distance,
                   const MapperOptions& options) {
  for_tracks(map, tracks, piece, options, [&](TrackUpdater& updater, Track& track) {
    if (!updater.extend(track)) updater.update(track, assumed_distance);
  });
}

void update_all_tracks(Map& map, int piece, const MapperOptions& options) {
  for (int first = 0, round = 0; round < 2; ++round) {
    std::vector<int> tracks(count_of(map.tracks) - first);
    std::iota(tracks.begin(), tracks.end(), first);
    update_tracks(map, tracks, piece, 0, options);
    first = count_of(map.tracks);
    if (round == 0) split_disagreeing_matches(map, piece);
  }
}

std::vector<int> tracks_through(const Map& map, int frame) {
  std::vector<int> tracks;
  for (const int view : map.frames[frame].views) {
    for (const Keypoint& keypoint : map.views[view].keypoints) {
      if (keypoint.track != kNone) tracks.push_back(keypoint.track);
    }
  }
  sort_unique(tracks);
  return tracks;
}

}  // namespace cairn
