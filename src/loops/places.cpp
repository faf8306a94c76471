#include "loops/places.h"

#include "base/statistics.h"
#include "features/matching/matching.h"
#include "mapping/point_search.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

std::vector<int> posed_keyframes(const Map& map) {
  std::vector<int> frames;
  for (int frame = 0; frame < count_of(map.frames); ++frame) {
    if (map.frames[frame].is_keyframe && map.frames[frame].posed()) frames.push_back(frame);
  }
  return frames;
}

std::vector<std::span<const Descriptor>> descriptors_of_frames(const Map& map, const std::vector<int>& frames) {
  std::vector<std::span<const Descriptor>> descriptors(frames.size());
  for (std::size_t i = 0; i < frames.size(); ++i)
    descriptors[i] = map.views[map.frames[frames[i]].views[0]].descriptors;
  return descriptors;
}

/// The pose that most of the (keypoint, track) pairs agree with. The view is a rig's first camera's.
std::optional<Recognition> pose_by_points(const Map& map, const View& view,
                                          const std::vector<std::pair<int, int>>& pairs,
                                          const std::optional<Rigid3>& guess, const MapperOptions& options) {
  std::vector<PointMatch> matches;
  matches.reserve(pairs.size());
  for (const auto& [keypoint, track] : pairs) matches.push_back({track, view.camera, view.keypoints[keypoint]});
  const std::optional<FoundPose> found = find_pose(map, matches, guess, options);
  if (!found) return {};
  Recognition recognition{map.cameras[view.camera].cam_from_rig * found->rig_from_world, {}};
  for (const int i : found->inliers) recognition.keypoints_and_tracks.push_back(pairs[i]);
  return recognition;
}

}  // namespace

PlaceIndex::PlaceIndex(const Map& map, std::uint64_t seed)
    : frames_(posed_keyframes(map)), images_(descriptors_of_frames(map, frames_), seed, map.feature_kind) {}

std::vector<int> PlaceIndex::as_frames(const std::vector<SimilarImage>& similar) const {
  std::vector<int> frames(similar.size());
  for (std::size_t i = 0; i < similar.size(); ++i) frames[i] = frames_[similar[i].image];
  return frames;
}

std::vector<int> surroundings_of(const Map& map, int frame) {
  constexpr int kSurroundings = 8;
  std::vector<int> frames{frame};
  for (const Covisible& other : covisible_frames(map, frame)) {
    if (count_of(frames) < kSurroundings) frames.push_back(other.frame);
  }
  return frames;
}

std::vector<std::pair<int, int>> look_alike_points(const Map& map, const View& view, int place) {
  const View& known = map.views[map.frames[place].views[0]];
  std::vector<std::pair<int, int>> pairs;
  for (const Match& match : match_descriptors(view.descriptors, known.descriptors,
                                              {.max_ratio = 0.8, .max_distance = 0.5}, map.feature_kind)) {
    const int track = known.keypoints[match.b].track;
    if (track != kNone && map.tracks[track].has_parallax && map.tracks[track].piece == map.frames[place].piece) {
      pairs.emplace_back(match.a, track);
    }
  }
  return pairs;
}

std::optional<Recognition> recognise(const Map& map, const View& view, int place,
                                     std::vector<std::pair<int, int>> pairs, const MapperOptions& options) {
  const std::optional<Recognition> rough = pose_by_points(map, view, pairs, std::nullopt, options);
  if (!rough) return {};
  const PointSearch search(map, view, 1.5 * outlier_gate_sigmas(map, options));
  std::vector<bool> taken(view.keypoints.size());
  pairs.clear();
  for (const int track : measured_tracks_of(map, surroundings_of(map, place))) {
    const int keypoint = search.find(map.tracks[track], rough->cam_from_world);
    if (keypoint == kNone || taken[keypoint]) continue;
    taken[keypoint] = true;
    pairs.emplace_back(keypoint, track);
  }
  return pose_by_points(map, view, pairs, map.cameras[view.camera].cam_from_rig.inverse() * rough->cam_from_world,
                        options);
}

std::optional<Localisation> localise(const Map& map, const PlaceIndex& index, const View& view,
                                     const MapperOptions& options) {
  constexpr int kPlacesTried = 8;
  constexpr double kRivalShare = 0.85;
  constexpr double kSamePlaceShare = 0.2;  // Of the scene's distance.
  const std::vector<int> places = index.places_like(view);
  std::vector<std::pair<int, Recognition>> found;
  for (const int place : std::span(places).first(std::min(kPlacesTried, count_of(places)))) {
    if (auto recognition = recognise(map, view, place, look_alike_points(map, view, place), options))
      found.emplace_back(place, std::move(*recognition));
  }
  const auto support = [](const auto& candidate) { return count_of(candidate.second.keypoints_and_tracks); };
  const auto best = std::ranges::max_element(found, {}, support);
  if (best == found.end() || support(*best) < 2 * options.min_inliers) return {};
  const int piece = map.frames[best->first].piece;
  const double same_place = kSamePlaceShare * typical_distance(map, best->first);
  for (const auto& rival : found) {
    const double apart = (rival.second.cam_from_world.centre() - best->second.cam_from_world.centre()).norm();
    if (map.frames[rival.first].piece == piece && apart > same_place && support(rival) > kRivalShare * support(*best))
      return {};
  }
  return Localisation{piece, std::move(best->second)};
}

}  // namespace cairn
