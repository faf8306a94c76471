#include "loops/detection.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "mapping/point_search.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// Keyframe a's units over those around b, from the points that both sides have measured. Nothing if they are few.
std::optional<double> loop_scale(const Map& map, int a, const Recognition& recognition) {
  constexpr int kMinPoints = 8;
  const Frame& frame = map.frames[a];
  std::vector<double> ratios;
  for (const auto& [keypoint, other] : recognition.keypoints_and_tracks) {
    const int own = map.views[frame.views[0]].keypoints[keypoint].track;
    if (own == kNone || !map.tracks[own].has_parallax || map.tracks[own].piece != frame.piece) continue;
    ratios.push_back((frame.rig_from_world * map.tracks[own].position).norm() /
                     (recognition.cam_from_world * map.tracks[other].position).norm());
  }
  return count_of(ratios) >= kMinPoints ? std::optional(median(std::move(ratios))) : std::nullopt;
}

/// How many of a's neighbours, moved as the loop says, find the points around b; and how many were asked.
std::pair<int, int> neighbours_agreeing(const Map& map, const Loop& loop, const MapperOptions& options) {
  constexpr int kAsked = 3;
  const std::vector<int> tracks = measured_tracks_of(map, surroundings_of(map, loop.b));
  const Sim3 around_b_from_around_a = correction_of(map, loop).inverse();
  const std::vector<int> neighbours = surroundings_of(map, loop.a);
  const int asked = std::min(kAsked, count_of(neighbours) - 1);
  int agreeing = 0;
  for (const int neighbour : std::span(neighbours).subspan(1, asked)) {
    const Frame& frame = map.frames[neighbour];
    const Rigid3 cam_from_world = around_b_from_around_a.move(frame.rig_from_world.inverse()).inverse();
    const PointSearch search(map, map.views[frame.views[0]], 2 * outlier_gate_sigmas(map, options));
    const auto is_found = [&](int track) { return search.find(map.tracks[track], cam_from_world) != kNone; };
    if (std::ranges::count_if(tracks, is_found) >= options.min_inliers) ++agreeing;
  }
  return {agreeing, asked};
}

/// Whether most look-alike points are just where the view's present pose expects them, so that no drift is left to
/// close.
bool already_agree(const Map& map, int view, const std::vector<std::pair<int, int>>& keypoints_and_tracks,
                   const MapperOptions& options) {
  const double gate_sigmas = outlier_gate_sigmas(map, options) / 2;
  const auto agrees = [&](const std::pair<int, int>& pair) {
    const Track& track = map.tracks[pair.second];
    return track.piece == map.frame_of(view).piece &&
           error_sigmas(map, {view, pair.first}, track.position) < gate_sigmas;
  };
  return 5 * std::ranges::count_if(keypoints_and_tracks, agrees) > 3 * count_of(keypoints_and_tracks);
}

std::optional<Loop> examine_candidate(const Map& map, int a, int b, const MapperOptions& options) {
  const int view = map.frames[a].views[0];
  std::vector<std::pair<int, int>> alike = look_alike_points(map, map.views[view], b);
  if (already_agree(map, view, alike, options)) return {};
  const std::optional<Recognition> recognition = recognise(map, map.views[view], b, std::move(alike), options);
  if (!recognition) return {};
  const std::optional<double> scale = loop_scale(map, a, *recognition);
  const Sim3 unscaled = Sim3::from(recognition->cam_from_world * map.frames[b].rig_from_world.inverse());
  Loop loop{a, b, Sim3{scale.value_or(1)} * unscaled, count_of(recognition->keypoints_and_tracks)};
  if (loop.inliers < 2 * options.min_inliers) {
    loop.rejection = "too few points agree";
  } else if (!scale) {
    loop.rejection = "too few points are measured on both sides to compare their scales";
  } else {
    // Photos lie far apart, so most of a photo's neighbours need not see its place.
    const auto [agreeing, asked] = neighbours_agreeing(map, loop, options);
    if (map.is_tracked(a) ? 2 * agreeing < asked : agreeing == 0 && asked > 0) {
      loop.rejection = fmt::format("only {} of {} neighbouring keyframes see the same place", agreeing, asked);
    }
  }
  return loop;
}

/// The keyframes that the map already ties to `frame`: those that share a fair part of its points.
std::vector<bool> linked_to(const Map& map, int frame) {
  constexpr int kMinSharedPoints = 10;
  std::vector<bool> linked(map.frames.size());
  for (const Covisible& other : covisible_frames(map, frame))
    linked[other.frame] = other.shared_points >= kMinSharedPoints;
  return linked;
}

std::vector<Loop> loops_of_keyframe(const Map& map, const PlaceIndex& index, int position,
                                    const MapperOptions& options) {
  constexpr int kCandidates = 3;
  const int frame = index.frames()[position];
  // Tracked keyframes overlap widely, so every other one asks; all of them can answer.
  const auto is_like = [&](int other) {
    return map.frames[other].piece == map.frames[frame].piece && map.is_tracked(other);
  };
  if (position % 2 == 1 && position + 1 < count_of(index.frames()) && is_like(index.frames()[position - 1]) &&
      is_like(index.frames()[position + 1]))
    return {};
  std::vector<bool> covered = linked_to(map, frame);
  std::vector<Loop> loops;
  int tried = 0;
  for (const int other : index.places_like(position)) {
    if (covered[other]) continue;
    if (++tried > kCandidates) break;
    std::optional<Loop> loop = examine_candidate(map, frame, other, options);
    if (!loop) continue;
    for (const Covisible& near : covisible_frames(map, other))
      covered[near.frame] = covered[near.frame] || loop->accepted();
    loops.push_back(std::move(*loop));
  }
  return loops;
}

}  // namespace

std::vector<Loop> detect_loops(const Map& map, const PlaceIndex& index, const MapperOptions& options,
                               UnitStore& units) {
  int reused = 0;
  for (const int frame : index.frames()) reused += units.has(std::to_string(frame)) ? 1 : 0;
  if (reused > 0) log_info("the loops of {} keyframes are reused", reused);
  Progress progress("finding loops", index.frames().size());
  const auto by_keyframe = parallel_map(index.frames().size(), [&](int position) {
    std::vector<Loop> found;
    const auto fields = [&](auto& file) {
      file.list(found, [&](Loop& loop) {
        Sim3& a_from_b = loop.a_from_b;
        file(loop.a, loop.b, a_from_b.scale, a_from_b.rotation.coeffs(), a_from_b.translation, loop.inliers,
             loop.rejection);
      });
    };
    units.read_or_make(std::to_string(index.frames()[position]), fields,
                       [&] { found = loops_of_keyframe(map, index, position, options); });
    progress.advance();
    return found;
  });
  std::vector<Loop> loops;
  for (const std::vector<Loop>& found : by_keyframe) loops.insert(loops.end(), found.begin(), found.end());
  return loops;
}

}  // namespace cairn
