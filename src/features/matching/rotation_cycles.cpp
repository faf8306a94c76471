#include "features/matching/rotation_cycles.h"

#include <algorithm>
#include <map>

#include "base/disjoint_sets.h"
#include "base/statistics.h"

namespace cairn {

int remove_cycle_breakers(std::vector<ViewPair>& pairs, double tolerance_rad) {
  std::ranges::stable_sort(pairs, std::greater(), [](const ViewPair& pair) { return pair.matches.size(); });
  std::map<int, std::map<int, Quat>> to_from;  // to_from[a][b] is b_from_a, for trusted pairs.
  std::vector<ViewPair> kept;
  for (ViewPair& pair : pairs) {
    int agreeing = 0;
    int contradicting = 0;
    for (const auto& [third, third_from_a] : to_from[pair.a]) {
      const auto third_from_b = to_from[pair.b].find(third);
      if (third_from_b == to_from[pair.b].end()) continue;
      const Quat b_from_a = third_from_b->second.conjugate() * third_from_a;
      const auto fits = [&](const Rigid3& motion) { return motion.rotation.angularDistance(b_from_a) < tolerance_rad; };
      ++(std::ranges::any_of(pair.motions, fits) ? agreeing : contradicting);
    }
    if (contradicting > agreeing) continue;
    if (pair.motions.size() == 1) {
      to_from[pair.a][pair.b] = pair.motions[0].rotation;
      to_from[pair.b][pair.a] = pair.motions[0].rotation.conjugate();
    }
    kept.push_back(std::move(pair));
  }
  const int removed = count_of(pairs) - count_of(kept);
  pairs = std::move(kept);
  return removed;
}

int remove_turned_against_order(std::vector<ViewPair>& pairs, int views, double tolerance_rad) {
  std::vector<const ViewPair*> links;
  for (const ViewPair& pair : pairs) {
    if (!pair.motions.empty()) links.push_back(&pair);
  }
  std::ranges::stable_sort(links, {}, [](const ViewPair* pair) { return std::abs(pair->b - pair->a); });
  DisjointSets chains(views);
  std::vector<Quat> view_from_chain(views, Quat::Identity());
  for (const ViewPair* pair : links) {
    const int joined = chains.lowest_with(pair->b);
    if (chains.lowest_with(pair->a) == joined) continue;
    const Quat old_from_new =
        view_from_chain[pair->b].conjugate() * pair->motions[0].rotation * view_from_chain[pair->a];
    for (int view = joined; view < views; ++view) {
      if (chains.lowest_with(view) == joined) view_from_chain[view] *= old_from_new;
    }
    chains.join(pair->a, pair->b);
  }
  return static_cast<int>(std::erase_if(pairs, [&](const ViewPair& pair) {
    const Quat b_from_a = view_from_chain[pair.b] * view_from_chain[pair.a].conjugate();
    const auto fits = [&](const Rigid3& motion) { return motion.rotation.angularDistance(b_from_a) < tolerance_rad; };
    return !pair.motions.empty() && std::ranges::none_of(pair.motions, fits);
  }));
}

}  // namespace cairn
