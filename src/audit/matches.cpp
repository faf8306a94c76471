// Whether the poses explain what was matched or tracked before there was a model. The mapper drops whatever does not
// fit, so its own observations cannot show this.
#include <fmt/format.h>

#include "audit/checks.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "geometry/epipolar.h"
#include "geometry/two_view.h"
#include "mapping/path_steps.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

constexpr double kMinExplained = 0.4;

/// A sample's rays, with the error that they may have.
struct PairRays {
  std::vector<BearingPair> rays;
  double gate_rad = 0;
};

PairRays rays_of(const Map& map, const PairSample& pair, double gate_sigmas) {
  constexpr float kMatchedSigmaPx = 0.7F;  // Aligning pixels shrinks their sigmas, but only for those that fit.
  const auto bearing = [&](int view, const Keypoint& keypoint) {
    return map.intrinsics(view).bearing(keypoint.pixel.cast<double>());
  };
  PairRays found;
  std::vector<float> sigmas_px;
  for (std::size_t i = 0; i < pair.keypoints_a.size(); ++i) {
    const Keypoint& a = map.views[pair.a].keypoints[pair.keypoints_a[i]];
    const Keypoint& b = map.views[pair.b].keypoints[pair.keypoints_b[i]];
    found.rays.push_back({bearing(pair.a, a), bearing(pair.b, b)});
    sigmas_px.push_back(std::max({a.sigma_px, b.sigma_px, kMatchedSigmaPx}));
  }
  found.gate_rad = gate_sigmas * median(std::move(sigmas_px)) / map.intrinsics(pair.a).focal();
  return found;
}

/// The share of the rays that meet, in front of both cameras.
double explained_share(const PairRays& pair, const Rigid3& b_from_a) {
  const Mat3 essential = essential_from({b_from_a.rotation, b_from_a.translation.normalized()});
  const auto is_explained = [&](const BearingPair& rays) {
    return angle_between(b_from_a.rotation * rays.a, rays.b) < pair.gate_rad ||
           (squared_epipolar_error(essential, rays) < square(pair.gate_rad) &&
            meets_in_front(b_from_a, rays, pair.gate_rad));
  };
  return 1.0 * std::ranges::count_if(pair.rays, is_explained) / pair.rays.size();
}

/// The same for the motion that suits them best. Tracked corners were never verified, and may fit none.
double explicable_share(const PairRays& pair) {
  return 1.0 * estimate_two_view(pair.rays, {.max_error_rad = pair.gate_rad}).inliers.size() / pair.rays.size();
}

/// Whether the points that the model has for one view's matches lie elsewhere in the other. Rays cannot show that of
/// cameras that face each other from too far.
bool misplaces_points(const Map& map, const PairSample& pair, double gate_rad) {
  constexpr int kMinPoints = 10;
  int known = 0;
  int explained = 0;
  const auto check = [&](int view, int keypoint, int other, int match) {
    if (!is_inlier(map, view, keypoint)) return;
    const Vec3 point = map.cam_from_world(other) * map.tracks[map.views[view].keypoints[keypoint].track].position;
    ++known;
    explained +=
        angle_between(point, map.intrinsics(other).bearing(map.views[other].keypoints[match].pixel.cast<double>())) <
                gate_rad
            ? 1
            : 0;
  };
  for (std::size_t i = 0; i < pair.keypoints_a.size(); ++i) {
    check(pair.a, pair.keypoints_a[i], pair.b, pair.keypoints_b[i]);
    check(pair.b, pair.keypoints_b[i], pair.a, pair.keypoints_a[i]);
  }
  return known >= kMinPoints && explained < kMinExplained * known;
}

/// By frame, whether it is a photo on either side of a leap in what is otherwise one walk. The photographer may have
/// gone elsewhere, so a leap is no doubt. But it is also where a model tears that has laid look-alikes over each other.
std::vector<bool> photos_at_leaps(const AuditCase& examined) {
  constexpr double kMatchedShareOfAWalk = 0.8;  // Of neighbours in the order of names.
  const Map& map = examined.map;
  std::vector<bool> at_leap(map.frames.size());
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    const RecordingSpan& span = map.recordings[recording];
    const auto is_step = [&](const PairSample& pair) {
      return map.frame_of(pair.a).recording == recording && map.views[pair.b].frame == map.views[pair.a].frame + 1;
    };
    if (span.tracked ||
        std::ranges::count_if(examined.pairs, is_step) < kMatchedShareOfAWalk * (span.end - span.begin - 1))
      continue;
    for (const PathStep& step : path_steps(map, 0, recording)) {
      if (step.share_of_reach > 1) at_leap[step.from] = at_leap[step.to] = true;
    }
  }
  return at_leap;
}

}  // namespace

void check_matches(const AuditCase& examined, AuditReport& report) {
  constexpr int kMinInliers = 30;
  constexpr double kStrongShare =
      0.5;  // Of a view's best pair. Repeated windows give weaker ones, which are rightly ignored.
  constexpr double kClearMotion = 0.7;
  const Map& map = examined.map;
  const double gate_sigmas = outlier_gate_sigmas(map, examined.options);
  std::vector<int> strongest(map.views.size());
  for (const PairSample& pair : examined.pairs) {
    for (const int view : {pair.a, pair.b}) strongest[view] = std::max(strongest[view], pair.inliers);
  }
  double least_explained = 1;
  std::vector<int> frames;
  const std::vector<bool> at_leap = photos_at_leaps(examined);
  for (const PairSample& pair : examined.pairs) {
    const bool joins_leaps = at_leap[map.views[pair.a].frame] && at_leap[map.views[pair.b].frame];
    const bool is_strong =
        pair.inliers >= kMinInliers &&
        (joins_leaps || pair.inliers >= kStrongShare * std::min(strongest[pair.a], strongest[pair.b]));
    if (pair.keypoints_a.empty()) continue;  // It only says how strong its views' pairs can be.
    if (!is_strong || map.frame_of(pair.a).piece != 0 || map.frame_of(pair.b).piece != 0) continue;
    const PairRays rays = rays_of(map, pair, gate_sigmas);
    const double explained = explained_share(rays, map.cam_from_world(pair.b) * map.cam_from_world(pair.a).inverse());
    least_explained = std::min(least_explained, explained);
    if ((explained < kMinExplained || (joins_leaps && misplaces_points(map, pair, rays.gate_rad))) &&
        explicable_share(rays) >= kClearMotion)
      frames.insert(frames.end(), {map.views[pair.a].frame, map.views[pair.b].frame});
  }
  report.figures.emplace_back("least_explained_pair", least_explained);
  if (frames.empty()) return;
  sort_unique(frames);
  report.doubts.push_back({"contradiction",
                           fmt::format("the model contradicts the matches of {}", describe_frames(map, frames)),
                           "Hide what moves or repeats there with --masks, or leave those frames out", frames});
}

}  // namespace cairn
