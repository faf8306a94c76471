#include "mapping/start/pair_motions.h"

#include <map>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "features/matching/view_pair.h"
#include "mapping/points.h"

namespace cairn {
namespace {

constexpr int kMinSharedTracks = 20;

std::vector<int> partners_to_measure(const Map& map, int frame) {
  constexpr int kClosest = 3;
  std::map<int, int> shared;
  for (const int track : tracks_through(map, frame)) {
    for (const Observation& seen : map.tracks[track].observations) ++shared[map.views[seen.view].frame];
  }
  std::vector<std::pair<int, int>> ranked;
  for (const auto& [other, count] : shared) {
    if (other != frame && count >= kMinSharedTracks && map.frames[other].is_keyframe)
      ranked.emplace_back(-count, other);
  }
  std::ranges::sort(ranked);
  std::vector<int> partners;
  for (int rank = 0; rank < count_of(ranked); rank += rank < kClosest ? 1 : rank)
    partners.push_back(ranked[rank].second);
  return partners;
}

PairMotion measure_motion(const Map& map, int a, int b, std::uint64_t seed) {
  constexpr std::size_t kMostMatches = 150;
  ViewPair pair = pair_from_tracks(map, map.frames[a].views[0], map.frames[b].views[0]);
  const auto track_of = [&](const Match& match) { return map.views[pair.a].keypoints[match.a].track; };
  // Long tracks are the surest, and the ones that other pairs choose too.
  std::ranges::sort(pair.matches, {}, [&](const Match& match) {
    return std::pair(-count_of(map.tracks[track_of(match)].observations), track_of(match));
  });
  pair.matches.resize(std::min(pair.matches.size(), kMostMatches));
  verify_pair(map, pair, seed);
  if (pair.kind != TwoViewKind::kGeneral && pair.kind != TwoViewKind::kPlanar) return {};
  PairMotion motion{a, b, pair.motions, {}, {}};
  for (const Match& match : pair.matches) motion.tracks.push_back(track_of(match));
  for (const BearingPair& rays : bearings_of(map, pair)) motion.bearings.emplace_back(rays.a, rays.b);
  return motion;
}

}  // namespace

std::vector<PairMotion> pair_motions(const Map& map, std::uint64_t seed) {
  const auto partners = parallel_map(map.frames.size(), [&](int frame) {
    return map.frames[frame].is_keyframe ? partners_to_measure(map, frame) : std::vector<int>();
  });
  std::vector<std::pair<int, int>> chosen;
  for (int frame = 0; frame < count_of(partners); ++frame) {
    for (const int other : partners[frame]) chosen.emplace_back(std::minmax(frame, other));
  }
  sort_unique(chosen);
  std::vector<PairMotion> motions = parallel_map(
      chosen.size(), [&](std::size_t i) { return measure_motion(map, chosen[i].first, chosen[i].second, seed); });
  std::erase_if(motions, [](const PairMotion& motion) { return motion.rivals.empty(); });
  return motions;
}

}  // namespace cairn
