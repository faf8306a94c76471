#include "features/matching/view_pair.h"

#include "base/random.h"
#include "base/statistics.h"
#include "geometry/epipolar.h"

namespace cairn {
namespace {

bool both_calibrated(const Map& map, const ViewPair& pair) {
  const auto given = [&](int view) { return map.cameras[map.views[view].camera].is_calibrated(); };
  return given(pair.a) && given(pair.b);
}

}  // namespace

std::vector<BearingPair> bearings_of(const Map& map, const ViewPair& pair) {
  const auto bearing = [&](int view, int keypoint) {
    return map.intrinsics(view).bearing(map.views[view].keypoints[keypoint].pixel.cast<double>());
  };
  std::vector<BearingPair> bearings;
  bearings.reserve(pair.matches.size());
  for (const Match& match : pair.matches) bearings.push_back({bearing(pair.a, match.a), bearing(pair.b, match.b)});
  return bearings;
}

double epipolar_gate_rad(const Map& map, const ViewPair& pair) {
  std::vector<double> sigmas_rad;
  for (const Match& match : pair.matches) {
    sigmas_rad.push_back(std::max(map.views[pair.a].keypoints[match.a].sigma_px / map.intrinsics(pair.a).focal(),
                                  map.views[pair.b].keypoints[match.b].sigma_px / map.intrinsics(pair.b).focal()));
  }
  return (both_calibrated(map, pair) ? 1.5 : 2.5) * median(std::move(sigmas_rad));
}

std::uint64_t seed_of(const ViewPair& pair, std::uint64_t seed) {
  return Random(seed, static_cast<std::uint64_t>(pair.a) << 32 | static_cast<std::uint64_t>(pair.b)).next();
}

void verify_pair(const Map& map, ViewPair& pair, std::uint64_t seed) {
  const std::vector<BearingPair> bearings = bearings_of(map, pair);
  const TwoViewOptions options{.max_error_rad = epipolar_gate_rad(map, pair), .seed = seed_of(pair, seed)};
  TwoViewGeometry geometry = estimate_two_view(bearings, options);
  // While the intrinsics are rough, a fundamental matrix keeps the good matches that the essential one misses.
  if (geometry.kind == TwoViewKind::kGeneral && !both_calibrated(map, pair)) {
    const double share = 1.0 * geometry.inliers.size() / bearings.size();
    auto fundamental = estimate_fundamental(
        bearings,
        {.max_error = options.max_error_rad, .max_iterations = 300, .min_inlier_share = share, .seed = options.seed});
    if (fundamental && fundamental->inliers.size() > geometry.inliers.size())
      geometry.inliers = std::move(fundamental->inliers);
  }
  std::vector<Match> kept(geometry.inliers.size());
  for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = pair.matches[geometry.inliers[i]];
  pair = {pair.a, pair.b, std::move(kept), geometry.kind, std::move(geometry.motions), geometry.parallax_rad};
}

ViewPair pair_from_tracks(const Map& map, int view_a, int view_b) {
  ViewPair pair;
  pair.a = view_a;
  pair.b = view_b;
  const std::vector<Keypoint>& keypoints = map.views[view_a].keypoints;
  for (int i = 0; i < count_of(keypoints); ++i) {
    if (keypoints[i].track == kNone) continue;
    const std::vector<Observation>& observations = map.tracks[keypoints[i].track].observations;
    const auto found = std::ranges::lower_bound(observations, view_b, {}, &Observation::view);
    if (found != observations.end() && found->view == view_b) pair.matches.push_back({i, found->keypoint});
  }
  return pair;
}

}  // namespace cairn
