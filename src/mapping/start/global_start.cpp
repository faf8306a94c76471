#include "mapping/start/global_start.h"

#include <map>
#include <utility>

#include "base/disjoint_sets.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/points.h"
#include "mapping/start/pair_motions.h"
#include "mapping/start/start.h"
#include "optim/pose_graph/averaging.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// Two views fix their rotation to about this, and the direction and length of their baseline to about this share.
constexpr double kPairRotationRad = to_radians(1);
constexpr double kPairBaselineShare = 0.05;

/// Also leaves each pair only the rival that agrees with them, and drops the pairs that have none.
std::vector<Quat> agreed_rotations(int frames, std::vector<PairMotion>& pairs) {
  constexpr double kRivalStrength = 0.2;
  constexpr double kMaxErrorRad = 5 * kPairRotationRad;
  std::vector<MeasuredRotation> measured;
  for (const PairMotion& pair : pairs) {
    const double strength = std::sqrt(pair.tracks.size()) * (pair.rivals.size() > 1 ? kRivalStrength : 1);
    for (const Rigid3& rival : pair.rivals) measured.push_back({pair.a, pair.b, rival.rotation, strength});
  }
  std::vector<Quat> cam_from_world = average_rotations(frames, measured, kPairRotationRad);
  for (PairMotion& pair : pairs) {
    const auto error_of = [&](const Rigid3& rival) {
      return rival.rotation.angularDistance(cam_from_world[pair.b] * cam_from_world[pair.a].conjugate());
    };
    const Rigid3 best = std::ranges::min(pair.rivals, {}, error_of);
    pair.rivals.assign(error_of(best) < kMaxErrorRad ? 1 : 0, best);
  }
  std::erase_if(pairs, [](const PairMotion& pair) { return pair.rivals.empty(); });
  return cam_from_world;
}

using LogDistances = std::map<int, double>;  ///< By track.

/// From one of a pair's cameras, in baselines.
LogDistances log_distances(const PairMotion& pair, int frame) {
  constexpr double kMinParallaxRad = to_radians(0.5);
  const Rigid3& b_from_a = pair.rivals[0];
  LogDistances distances;
  for (std::size_t i = 0; i < pair.tracks.size(); ++i) {
    const Vec3 a = b_from_a.rotation * pair.bearings[i].first;
    const Vec3& b = pair.bearings[i].second;
    const double sine = a.cross(b).norm();
    const double opposite = (frame == pair.a ? b : a).cross(b_from_a.translation).norm();
    if (sine > kMinParallaxRad && opposite > 0) distances[pair.tracks[i]] = std::log(opposite / sine);
  }
  return distances;
}

/// By pair, at its frames a and b: the log of its baseline in that frame's own unit, or NaN. A frame's strongest pair
/// sets that unit, and each further one is compared with those before by the points that they share.
std::vector<Vec2> baselines_in_frames(int frames, const std::vector<PairMotion>& pairs) {
  constexpr int kMinSharedPoints = 5;
  std::vector<std::vector<int>> pairs_of(frames);
  for (int index = 0; index < count_of(pairs); ++index) {
    for (const int frame : {pairs[index].a, pairs[index].b}) pairs_of[frame].push_back(index);
  }
  std::vector<Vec2> baselines(pairs.size(), Vec2::Constant(NAN));
  parallel_for(frames, [&](int frame) {
    std::vector<std::pair<int, LogDistances>> own;
    for (const int index : pairs_of[frame]) own.emplace_back(index, log_distances(pairs[index], frame));
    std::ranges::stable_sort(own, std::greater(), [](const auto& entry) { return entry.second.size(); });
    LogDistances known = own.empty() ? LogDistances() : own[0].second;
    for (int pass = 0; pass < 2; ++pass) {
      for (const auto& [index, distances] : own) {
        double& baseline = baselines[index][frame == pairs[index].a ? 0 : 1];
        std::vector<double> ratios;
        for (const auto& [track, distance] : distances) {
          if (const auto found = known.find(track); found != known.end()) ratios.push_back(found->second - distance);
        }
        if (!std::isnan(baseline) || count_of(ratios) < kMinSharedPoints) continue;
        baseline = median(std::move(ratios));
        for (const auto& [track, distance] : distances) known.emplace(track, distance + baseline);
      }
    }
  });
  return baselines;
}

/// The steps between the cameras' centres, of the pairs whose length is known.
std::vector<MeasuredDifference> steps_of_pairs(const std::vector<PairMotion>& pairs, std::span<const Quat> rotations) {
  const std::vector<Vec2> baselines = baselines_in_frames(count_of(rotations), pairs);
  std::vector<MeasuredDifference> units;
  std::vector<int> measured;
  for (int index = 0; index < count_of(pairs); ++index) {
    if (baselines[index].hasNaN()) continue;
    measured.push_back(index);
    units.push_back({pairs[index].a, pairs[index].b, Vec3::UnitX() * (baselines[index][0] - baselines[index][1]),
                     kPairBaselineShare, std::sqrt(pairs[index].tracks.size())});
  }
  const std::vector<Vec3> log_units = average_differences(count_of(rotations), units);
  std::vector<MeasuredDifference> steps = units;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const PairMotion& pair = pairs[measured[i]];
    const double length = std::exp((log_units[pair.a].x() + log_units[pair.b].x() + baselines[measured[i]].sum()) / 2);
    steps[i].b_minus_a = -length * (rotations[pair.b].conjugate() * pair.rivals[0].translation);
    steps[i].tolerance = kPairBaselineShare * length;
  }
  return steps;
}

std::vector<int> largest_part(int frames, std::span<const MeasuredDifference> steps) {
  DisjointSets parts(frames);
  for (const MeasuredDifference& step : steps) parts.join(step.a, step.b);
  std::vector<std::vector<int>> members(frames);
  for (int frame = 0; frame < frames; ++frame) members[parts.lowest_with(frame)].push_back(frame);
  return std::ranges::max(members, {}, &std::vector<int>::size);
}

/// The gates start wide, as the poses are those of pairs, and close in.
void triangulate_and_adjust(Map& map, const MapperOptions& options) {
  for (const double widening : {8.0, 2.0}) {
    MapperOptions wide = options;
    wide.max_error_sigmas *= widening;
    if (widening > 2) {
      map.noise_scale *= std::sqrt(widening);
      update_all_tracks(map, 0, wide);
    }
    adjust_piece(map, 0, Effort::kQuick, wide);
  }
  update_all_tracks(map, 0, options);
}

/// Whether a keyframe agrees with as many points as one that is posed by them must.
bool is_borne_out(const Map& map, int frame, const MapperOptions& options) {
  const int inliers = count_of(tracks_seen_by(map, frame));
  const auto is_shared = [&](int track) { return map.tracks[track].observations.size() > 1; };
  return inliers >= options.min_inliers &&
         inliers >= options.min_inlier_share * std::ranges::count_if(tracks_through(map, frame), is_shared);
}

}  // namespace

bool start_globally(Map& map, const MapperOptions& options) {
  const int frames = count_of(map.frames);
  const auto is_most = [&](std::size_t posed) {
    return posed > 2 && std::cmp_greater(2 * posed, std::ranges::count(map.frames, true, &Frame::is_keyframe));
  };
  std::vector<PairMotion> pairs = pair_motions(map, options.seed);
  const std::vector<Quat> rotations = agreed_rotations(frames, pairs);
  const std::vector<MeasuredDifference> steps = steps_of_pairs(pairs, rotations);
  const std::vector<int> posed = largest_part(frames, steps);
  log_detail("the global start joins {} keyframes by {} pairs", posed.size(), steps.size());
  if (!is_most(posed.size())) return false;
  const std::vector<Vec3> centres = average_differences(frames, steps);

  Map model = map;
  dissolve_piece(model, 0);
  for (const int frame : posed) {
    model.frames[frame].piece = 0;
    model.frames[frame].rig_from_world = {rotations[frame], -(rotations[frame] * centres[frame])};
  }
  triangulate_and_adjust(model, options);
  const std::vector<int> fits =
      parallel_map(posed.size(), [&](std::size_t i) { return is_borne_out(model, posed[i], options) ? 1 : 0; });
  for (std::size_t i = 0; i < posed.size(); ++i) model.frames[posed[i]].piece = fits[i] != 0 ? 0 : kNone;
  const std::vector<int> kept = keyframes_of_piece(model, 0);
  log_detail("{} of them agree with their points", kept.size());
  if (!is_most(kept.size())) return false;
  if (kept.size() < posed.size()) update_all_tracks(model, 0, options);
  if (!(typical_distance(model, kept[0]) > 0)) return false;
  put_in_usual_world(model, 0, kept[0]);
  map = std::move(model);
  return true;
}

}  // namespace cairn
