#include "features/fixed/still_matches.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "geometry/epipolar.h"

namespace cairn {

bool contradicts_the_rest(const Map& map, const ViewPair& pair, const std::function<bool(const Match&)>& chosen,
                          std::uint64_t seed) {
  constexpr int kMinStill = 8;    // Chance puts hardly any match within two sigmas of its own pixel.
  constexpr int kMinMoving = 30;  // Twice what verifies a pair.
  ViewPair still{pair.a, pair.b, {}, {}, {}};
  ViewPair moving = still;
  for (const Match& match : pair.matches) (chosen(match) ? still : moving).matches.push_back(match);
  if (count_of(still.matches) < kMinStill || count_of(moving.matches) < kMinMoving) return false;
  const double gate_rad = epipolar_gate_rad(map, pair);
  const auto motion = estimate_fundamental(
      bearings_of(map, moving), {.max_error = gate_rad, .min_inlier_share = 0.4, .seed = seed_of(pair, seed)});
  if (!motion || count_of(motion->inliers) < kMinMoving) return false;
  const auto contradicts = [&](const BearingPair& rays) {
    return squared_epipolar_error(motion->model, rays) > square(gate_rad);
  };
  return std::ranges::count_if(bearings_of(map, still), contradicts) > count_of(still.matches) / 2;
}

bool is_still(const Map& map, int view_a, int view_b, const Match& match) {
  constexpr float kStillSigmas = 2;
  const Keypoint& a = map.views[view_a].keypoints[match.a];
  const Keypoint& b = map.views[view_b].keypoints[match.b];
  return (a.pixel - b.pixel).norm() < kStillSigmas * a.sigma_px &&
         map.intrinsics(view_a).pixel_count() == map.intrinsics(view_b).pixel_count();
}

int drop_still_matches(const Map& map, std::span<ViewPair> pairs, std::uint64_t seed) {
  const std::vector<int> shows = parallel_map(pairs.size(), [&](std::size_t i) {
    const auto stays = [&](const Match& match) { return is_still(map, pairs[i].a, pairs[i].b, match); };
    return contradicts_the_rest(map, pairs[i], stays, seed) ? 1 : 0;
  });
  std::vector<bool> has_fixed(map.views.size());
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (shows[i] != 0) has_fixed[pairs[i].a] = has_fixed[pairs[i].b] = true;
  }
  for (ViewPair& pair : pairs) {
    if (!has_fixed[pair.a] && !has_fixed[pair.b]) continue;
    std::erase_if(pair.matches, [&](const Match& match) { return is_still(map, pair.a, pair.b, match); });
  }
  return static_cast<int>(std::ranges::count(has_fixed, true));
}

}  // namespace cairn
