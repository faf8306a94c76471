#include "loops/rival_views.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/parallel.h"
#include "base/statistics.h"
#include "features/matching/view_pair.h"

namespace cairn {
namespace {

/// The best-matching pair with view a in one piece and view b in the other.
ViewPair strongest_pair_between(const Map& map, const PlaceIndex& index, int piece_a, int piece_b, std::uint64_t seed) {
  constexpr int kPartners = 2;
  std::vector<ViewPair> pairs;
  for (int position = 0; position < count_of(index.frames()); ++position) {
    const Frame& frame = map.frames[index.frames()[position]];
    if (frame.piece != piece_a) continue;
    int partners = 0;
    for (const int other : index.places_like(position)) {
      if (map.frames[other].piece != piece_b || ++partners > kPartners) continue;
      ViewPair& pair = pairs.emplace_back();
      pair.a = frame.views[0];
      pair.b = map.frames[other].views[0];
    }
  }
  parallel_for(pairs.size(), [&](std::size_t i) {
    pairs[i].matches =
        match_descriptors(map.views[pairs[i].a].descriptors, map.views[pairs[i].b].descriptors, {}, map.feature_kind);
    verify_pair(map, pairs[i], seed);
  });
  return pairs.empty() ? ViewPair()
                       : std::ranges::max(pairs, {}, [](const ViewPair& pair) { return pair.matches.size(); });
}

}  // namespace

void reject_outvoted_loops(const Map& map, const PlaceIndex& index, std::vector<Loop>& loops, std::uint64_t seed) {
  constexpr double kMaxDisagreementRad = to_radians(15);
  constexpr int kMuchStronger = 2;
  std::map<std::pair<int, int>, ViewPair> strongest;
  for (Loop& loop : loops) {
    const int piece_a = map.frames[loop.a].piece;
    const int piece_b = map.frames[loop.b].piece;
    if (!loop.accepted() || piece_a == piece_b || map.is_tracked(loop.a)) continue;
    const auto [larger, smaller] = std::minmax(piece_a, piece_b);
    const auto [entry, is_new] = strongest.try_emplace({smaller, larger});
    if (is_new) entry->second = strongest_pair_between(map, index, smaller, larger, seed);
    const ViewPair& rival = entry->second;
    if (count_of(rival.matches) < kMuchStronger * loop.inliers) continue;
    const Quat turn = correction_of(map, loop).rotation;
    const Quat larger_from_smaller = piece_a == larger ? turn : turn.conjugate();
    const Quat b_from_a =
        map.cam_from_world(rival.b).rotation * larger_from_smaller * map.cam_from_world(rival.a).rotation.conjugate();
    const auto agrees = [&](const Rigid3& motion) {
      return motion.rotation.angularDistance(b_from_a) < kMaxDisagreementRad;
    };
    if (std::ranges::any_of(rival.motions, agrees)) continue;
    loop.rejection = fmt::format("the {} matches of {} and {} contradict it", rival.matches.size(),
                                 map.views[rival.a].name, map.views[rival.b].name);
  }
}

}  // namespace cairn
