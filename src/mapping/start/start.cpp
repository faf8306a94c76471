#include "mapping/start/start.h"

#include <algorithm>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "mapping/start/pure_rotation.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

constexpr int kMinStartPoints = 30;

std::vector<int> unposed_keyframes(const Map& map) { return keyframes_of_piece(map, kNone); }

int measured_points(const Map& map, int frame) {
  const auto is_measured = [&](int track) { return map.tracks[track].has_parallax; };
  return static_cast<int>(std::ranges::count_if(tracks_seen_by(map, frame), is_measured));
}

void place_frame(Map& map, int frame, int piece, const Rigid3& rig_from_world, const MapperOptions& options) {
  map.frames[frame].piece = piece;
  map.frames[frame].rig_from_world = rig_from_world;
  claim_tracks(map, frame, piece);
  update_tracks(map, tracks_through(map, frame), piece, 0, options);
}

/// The other unposed keyframes with tracks in common, those with most first.
std::vector<Covisible> partners_of(const Map& map, int frame) {
  std::vector<int> shared(map.frames.size());
  for (const int track : tracks_through(map, frame)) {
    for (const Observation& seen : map.tracks[track].observations) {
      if (map.frame_of(seen.view).views[0] == seen.view) ++shared[map.views[seen.view].frame];
    }
  }
  std::vector<Covisible> partners;
  for (const int other : unposed_keyframes(map)) {
    if (other != frame && shared[other] >= kMinStartPoints) partners.push_back({other, shared[other]});
  }
  std::ranges::stable_sort(partners, std::greater(), &Covisible::shared_points);
  return partners;
}

StartSummary start_from_rig(Map& map, int piece, const MapperOptions& options) {
  constexpr int kAttempts = 5;
  std::vector<std::pair<int, int>> ranked;
  for (const int frame : unposed_keyframes(map)) {
    const std::vector<int>& views = map.frames[frame].views;
    int ranged = views.size() > 1 ? count_of(map.views[views[1]].keypoints) : 0;
    for (const Keypoint& keypoint : map.views[views[0]].keypoints) ranged += keypoint.depth_m > 0 ? 1 : 0;
    if (ranged >= kMinStartPoints) ranked.emplace_back(-ranged, frame);
  }
  std::ranges::sort(ranked);
  int attempts = 0;
  for (const auto& [rank, frame] : ranked) {
    if (map.frames.size() > 1 && partners_of(map, frame).empty()) continue;
    if (++attempts > kAttempts) break;
    place_frame(map, frame, piece, {}, options);
    const int points = measured_points(map, frame);
    if (2 * points >= kMinStartPoints)
      return {{frame}, map.frames[frame].views.size() > 1 ? "stereo" : "depth", points};
    dissolve_piece(map, piece);
  }
  return {.failure = ranked.empty()
                         ? "no frame has enough points with stereo or sensor depth. Check the calibration and the "
                           "depth images, or use --sensors mono"
                         : "no two frames overlap, or the scene is too far away for the stereo baseline. Record "
                           "with more overlap, or use --sensors mono"};
}

/// From keyframes spread over the input: their closest partner, and those with about a half and a quarter of its
/// tracks.
std::vector<ViewPair> candidate_pairs(const Map& map, const MapperOptions& options, const StartChoice& choice) {
  const std::vector<int> frames = unposed_keyframes(map);
  std::vector<std::pair<int, int>> chosen;
  const int stride = 1 + count_of(frames) / choice.seeds;
  for (int offset = 0; offset < stride && count_of(chosen) < choice.seeds; ++offset) {
    for (int i = (choice.first_seed + offset) % stride; i < count_of(frames); i += stride) {
      const std::vector<Covisible> partners = partners_of(map, frames[i]);
      for (const double share : {1.0, 0.5, 0.25}) {
        const auto end = std::ranges::find_if(
            partners, [&](const Covisible& other) { return other.shared_points < share * partners[0].shared_points; });
        if (end != partners.begin()) chosen.emplace_back(std::minmax(frames[i], (end - 1)->frame));
      }
    }
  }
  sort_unique(chosen);
  return parallel_map(chosen.size(), [&](std::size_t i) {
    ViewPair pair = pair_from_tracks(map, map.frames[chosen[i].first].views[0], map.frames[chosen[i].second].views[0]);
    verify_pair(map, pair, options.seed);
    return pair;
  });
}

double start_score(const ViewPair& pair, const StartChoice& choice) {
  const double conditioning = std::min(1.0, to_degrees(pair.parallax_rad) / choice.ample_parallax_deg);
  return count_of(pair.matches) * square(conditioning) * (pair.kind == TwoViewKind::kGeneral ? 1 : 0.3);
}

/// Returns the number of measured points.
int place_pair(Map& map, const ViewPair& pair, const Rigid3& b_from_a, int piece, const MapperOptions& options) {
  place_frame(map, map.views[pair.a].frame, piece, {}, options);
  place_frame(map, map.views[pair.b].frame, piece, b_from_a, options);
  adjust_locally(map, map.views[pair.b].frame, options);
  return measured_points(map, map.views[pair.b].frame);
}

/// Two motions fit two views of a plane; only the true one lets further views agree. Returns how well they do.
double support_of_motion(Map& map, const ViewPair& pair, const Rigid3& motion, int piece,
                         const MapperOptions& options) {
  constexpr int kWitnesses = 4;
  place_pair(map, pair, motion, piece, options);
  const std::vector<Covisible> partners = partners_of(map, map.views[pair.a].frame);
  double support = 0;
  for (int i = 0; i < count_of(partners); i += 1 + count_of(partners) / kWitnesses) {
    const int frame = partners[i].frame;
    if (!register_keyframe(map, frame, piece, options)) continue;
    const int view = map.frames[frame].views[0];
    for (int keypoint = 0; keypoint < count_of(map.views[view].keypoints); ++keypoint) {
      const int track = map.views[view].keypoints[keypoint].track;
      if (track == kNone || map.tracks[track].piece != piece) continue;
      support += 1 / (1 + square(error_sigmas(map, {view, keypoint}, map.tracks[track].position)));
    }
  }
  dissolve_piece(map, piece);
  return support;
}

std::string why_no_pair(const Map& map, const std::vector<ViewPair>& pairs) {
  constexpr double kMotionlessRad = to_radians(0.3);
  double widest_turn_rad = -1;
  bool only_turns = true;
  for (const ViewPair& pair : pairs) {
    if (pair.kind == TwoViewKind::kUnrelated) continue;
    widest_turn_rad = std::max(widest_turn_rad, so3_log(pair.motions[0].rotation).norm());
    only_turns = only_turns && (pair.kind == TwoViewKind::kRotation || pair.parallax_rad < kMotionlessRad);
  }
  if (count_of(unposed_keyframes(map)) < 2)
    return "fewer than two images have usable features. Give at least two sharp, textured views";
  if (widest_turn_rad < 0) return "no two images overlap. Take pictures that share at least half of their view";
  if (!only_turns)
    return "the camera moves too little against the distance of the scene. Move further between pictures";
  if (widest_turn_rad < kMotionlessRad) return "the camera never moves. One camera needs to move to see depth";
  return "the camera only turns on the spot (pure rotation), which shows no depth. Step sideways between pictures";
}

bool may_have_baseline(const ViewPair& pair) {
  return pair.kind == TwoViewKind::kGeneral || pair.kind == TwoViewKind::kPlanar;
}

/// Goes through uncalibrated pairs until one clearly has a baseline, and marks those that have none. If there is no
/// such one, the unclear ones go with the majority.
void mark_turns_on_the_spot(const Map& map, std::span<ViewPair> pairs, int enough_unclear) {
  std::vector<ViewPair*> unclear;
  int turns = 0;
  for (ViewPair& pair : pairs) {
    if (!may_have_baseline(pair)) continue;
    const bool is_calibrated = map.cameras[map.views[pair.a].camera].is_calibrated();
    const Baseline baseline = is_calibrated ? Baseline::kClear : baseline_with_any_lens(map, pair);
    if (baseline == Baseline::kClear || count_of(unclear) > turns + enough_unclear) return;
    if (baseline == Baseline::kUnclear) {
      unclear.push_back(&pair);
    } else {
      pair.kind = TwoViewKind::kRotation;
      ++turns;
    }
  }
  if (turns < count_of(unclear)) return;
  for (ViewPair* pair : unclear) pair->kind = TwoViewKind::kRotation;
}

StartSummary start_from_pair(Map& map, int piece, const MapperOptions& options, const StartChoice& choice) {
  constexpr int kAttempts = 8;
  std::vector<ViewPair> pairs = candidate_pairs(map, options, choice);
  std::ranges::stable_sort(pairs, std::greater(), [&](const ViewPair& pair) { return start_score(pair, choice); });
  if (choice.tests_rotation) mark_turns_on_the_spot(map, pairs, kAttempts);
  int attempts = 0;
  for (const ViewPair& pair : pairs) {
    if (!may_have_baseline(pair) || pair.parallax_rad < to_radians(options.min_parallax_deg) / 2) continue;
    if (++attempts > kAttempts) break;
    const bool second_is_better =
        pair.motions.size() > 1 && support_of_motion(map, pair, pair.motions[1], piece, options) >
                                       support_of_motion(map, pair, pair.motions[0], piece, options);
    const int points = place_pair(map, pair, pair.motions[second_is_better ? 1 : 0], piece, options);
    if (points >= kMinStartPoints) {
      const std::vector<int> frames{map.views[pair.a].frame, map.views[pair.b].frame};
      put_in_usual_world(map, piece, frames[0]);
      return {frames, pair.kind == TwoViewKind::kPlanar ? "homography" : "essential", points,
              to_degrees(pair.parallax_rad)};
    }
    dissolve_piece(map, piece);
  }
  return {.failure = why_no_pair(map, pairs)};
}

}  // namespace

void claim_tracks(Map& map, int frame, int piece) {
  for (const int track : tracks_through(map, frame)) {
    const int owner = map.tracks[track].piece;
    if (owner == kNone || owner == piece) continue;
    split_track(map, track, [&](const Observation& seen) { return map.frame_of(seen.view).piece != owner; });
  }
}

void put_in_usual_world(Map& map, int piece, int frame) {
  constexpr double kUsualDistance = 10;
  const Sim3 scaling{.scale = kUsualDistance / typical_distance(map, frame)};
  transform_piece(map, piece, scaling * Sim3::from(map.frames[frame].rig_from_world));
}

StartSummary start_piece(Map& map, int piece, const MapperOptions& options, const StartChoice& choice) {
  if (!map.metric) return start_from_pair(map, piece, options, choice);
  StartSummary start = start_from_rig(map, piece, options);
  // Cameras that look different ways measure no distance from one spot. Their scale comes as the rig turns.
  const auto looks_around = [&](const Frame& frame) {
    return frame.views.size() > 1 && std::ranges::all_of(frame.views, std::bind_front(&Map::leads, &map));
  };
  return start.frames.empty() && std::ranges::any_of(map.frames, looks_around)
             ? start_from_pair(map, piece, options, choice)
             : start;
}

}  // namespace cairn
