#include "mapping/points.h"

#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "base/statistics.h"
#include "geometry/triangulation.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// Stands in for infinity; see BundleProblem::max_distance.
constexpr double kFarAway = 1e5;

/// A track's observations in one piece.
class TrackViews {
 public:
  TrackViews(Map& map, Track& track, int piece, const MapperOptions& options)
      : map_(map), track_(track), piece_(piece), options_(options), gate_sigmas_(outlier_gate_sigmas(map, options)) {
    views_.reserve(track.observations.size());
    for (Observation& seen : track.observations) {
      seen.inlier = false;
      if (maps_in(map, seen.view, piece)) views_.push_back({&seen, map.cam_from_world(seen.view)});
    }
  }

  int size() const { return count_of(views_); }

  /// Marks the inliers of a position and gives it to the track, if they are enough. Returns how many there are.
  int adopt(const Vec3& position) {
    std::vector<Vec3> centres;
    centres.reserve(views_.size());
    bool has_depth = false;
    for (const Posed& view : views_) {
      view.seen->inlier = agrees(view, position);
      if (!view.seen->inlier) continue;
      centres.push_back(view.cam_from_world.centre());
      has_depth = has_depth || map_.keypoint(*view.seen).depth_m > 0;
    }
    track_.piece = piece_;
    track_.position = position;
    track_.has_parallax = has_depth || (!track_.distance_assumed &&
                                        parallax_at(position, centres) >= to_radians(options_.min_parallax_deg));
    // Two matched views without parallax say too little to rule out a wrong match.
    const bool enough = track_.has_parallax || count_of(centres) >= (is_followed() ? 2 : 3);
    if (!enough) forget_position(track_);
    return enough ? count_of(centres) : 0;
  }

  void triangulate_anew(double assumed_distance) {
    forget_position(track_);
    if (views_.empty()) return;
    for (const Posed& view : views_) {
      const Vec3 bearing = map_.intrinsics(view.seen->view).bearing(map_.keypoint(*view.seen).pixel.cast<double>());
      rays_.push_back({view.cam_from_world.centre(), view.cam_from_world.rotation.conjugate() * bearing});
      const float depth_m = map_.keypoint(*view.seen).depth_m;
      if (depth_m > 0) consider(view.cam_from_world.inverse() * Vec3(bearing * depth_m / bearing.z()));
      if (best_support_ == size()) break;
    }
    if (best_support_ == 0 && size() > 1 && is_followed() && shares_one_centre(assumed_distance)) {
      track_.distance_assumed = true;
      consider(rays_.back().origin + assumed_distance * rays_.back().direction);
    } else if (best_support_ < size() && size() > 1) {
      search_rays();
    }
    if (best_support_ > 0) adopt(best_);
  }

 private:
  struct Posed {
    Observation* seen;
    Rigid3 cam_from_world;
  };

  bool is_followed() const { return !views_.empty() && map_.is_tracked(map_.views[views_[0].seen->view].frame); }

  [[gnu::flatten]] bool agrees(const Posed& view, const Vec3& position) const {
    const Keypoint& keypoint = map_.keypoint(*view.seen);
    const std::optional<Vec2> pixel = map_.intrinsics(view.seen->view).project(view.cam_from_world * position);
    return pixel && (*pixel - keypoint.pixel.cast<double>()).norm() <= gate_sigmas_ * keypoint.sigma_px;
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
  Track& track_;
  int piece_;
  const MapperOptions& options_;
  double gate_sigmas_;
  std::vector<Posed> views_;
  std::vector<Ray> rays_;
  Vec3 best_ = Vec3::Zero();
  int best_support_ = 0;
};

void update_track(Map& map, Track& track, int piece, double assumed_distance, const MapperOptions& options) {
  if (track.triangulated() && track.piece != piece) return;
  TrackViews views(map, track, piece, options);
  const Vec3 position = track.position;
  const bool was_assumed = track.distance_assumed;
  const int support = track.triangulated() ? views.adopt(position) : 0;
  const bool was_measured = track.has_parallax;
  if (support == views.size() && (!was_assumed || assumed_distance <= 0)) return;
  views.triangulate_anew(assumed_distance);
  const auto fresh_support = std::ranges::count(track.observations, true, &Observation::inlier);
  // An adjusted position is better than a fresh one with no more support.
  if (support > fresh_support || (support > 0 && support == fresh_support && was_measured)) {
    track.distance_assumed = was_assumed;
    views.adopt(position);
  }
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
  const auto update = [&](std::size_t i) {
    update_track(map, map.tracks[tracks[i]], piece, assumed_distance, options);
  };
  parallel_for(tracks.size(), update, 128);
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
  std::ranges::sort(tracks);
  tracks.erase(std::unique(tracks.begin(), tracks.end()), tracks.end());
  return tracks;
}

}  // namespace cairn
