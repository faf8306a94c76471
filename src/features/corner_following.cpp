#include "features/corner_following.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "features/corners.h"
#include "features/optical_flow.h"

namespace cairn {
namespace {

constexpr std::size_t kCornersPerTask = 32;

/// The median velocity of the corners nearest to a pixel.
Vec2f velocity_near(const Vec2f& pixel, const std::vector<std::pair<Vec2f, Vec2f>>& pixels_and_velocities) {
  std::array<std::pair<float, Vec2f>, 3> nearest;
  nearest.fill({std::numeric_limits<float>::infinity(), Vec2f::Zero()});
  for (const auto& [other, velocity] : pixels_and_velocities) {
    const float distance = (other - pixel).squaredNorm();
    if (distance >= nearest[2].first) continue;
    nearest[2] = {distance, velocity};
    for (int i = 2; i > 0 && nearest[i].first < nearest[i - 1].first; --i) std::swap(nearest[i], nearest[i - 1]);
  }
  const Vec2f& a = nearest[0].second;
  const Vec2f& b = nearest[1].second;
  return a.cwiseMin(b).cwiseMax(a.cwiseMax(b).cwiseMin(nearest[2].second));
}

struct CornerFollower {
  const Pyramid& from;
  const Pyramid& to;
  float frames_apart;

  std::optional<LiveCorner> follow(const LiveCorner& corner, const Vec2f& velocity_px, int top_level) const {
    constexpr float kMinFlowCorrelation = 0.6F;
    constexpr float kMaxRoundTripPx = 1;
    const Vec2f& pixel = corner.placement.centre;
    const Vec2f expected = velocity_px * frames_apart;
    const std::optional<Flow> flow = follow_pixel(from, to, pixel, pixel + expected, top_level);
    if (!flow || flow->correlation < kMinFlowCorrelation) return {};
    const std::optional<Flow> back = follow_pixel(to, from, flow->pixel, flow->pixel - expected, top_level);
    if (!back || (back->pixel - pixel).norm() > kMaxRoundTripPx) return {};
    std::optional<LiveCorner> next = realign(corner, *flow);
    if (next) next->velocity_px = (next->placement.centre - pixel) / frames_apart;
    return next;
  }

  /// Blur can spoil the fit to the patch for a moment, which a good flow may bridge.
  std::optional<LiveCorner> realign(LiveCorner corner, const Flow& flow) const {
    constexpr float kMinPatchCorrelation = 0.8F;
    constexpr float kMaxCorrectionPx = 2;
    constexpr float kMinBridgingCorrelation = 0.9F;
    constexpr int kMaxFramesUnaligned = 2;
    corner.placement.centre = flow.pixel;
    const std::optional<PatchFit> fit = corner.patch->align(to, corner.placement);
    if (fit && fit->correlation > kMinPatchCorrelation &&
        (fit->placement.centre - flow.pixel).norm() < kMaxCorrectionPx) {
      corner.placement = fit->placement;
      corner.correlation = fit->correlation;
      corner.frames_unaligned = 0;
      return corner;
    }
    if (flow.correlation < kMinBridgingCorrelation || ++corner.frames_unaligned > kMaxFramesUnaligned) return {};
    return corner;
  }
};

}  // namespace

std::vector<LiveCorner> new_corners(const Pyramid& pyramid, const std::vector<LiveCorner>& live, int wanted_in_all) {
  constexpr float kSpacingPerCell = 0.35F;
  std::vector<Vec2f> taken;
  std::vector<std::pair<Vec2f, Vec2f>> velocities;
  for (const LiveCorner& corner : live) {
    taken.push_back(corner.placement.centre);
    velocities.emplace_back(corner.placement.centre, corner.velocity_px);
  }
  const float cell_px = std::sqrt(static_cast<float>(pyramid[0].pixels.size()) / wanted_in_all);
  const std::vector<Vec2f> pixels =
      detect_corners(pyramid[0], taken, wanted_in_all - count_of(live), std::max(5.0F, kSpacingPerCell * cell_px));
  const auto start = [&](std::size_t i) {
    LiveCorner corner{nullptr, {pixels[i]}, velocity_near(pixels[i], velocities)};
    if (const auto patch = Patch::cut(pyramid, corner.placement)) corner.patch = std::make_shared<Patch>(*patch);
    return corner;
  };
  std::vector<LiveCorner> corners = parallel_map(pixels.size(), start, kCornersPerTask);
  std::erase_if(corners, [](const LiveCorner& corner) { return !corner.patch; });
  return corners;
}

std::vector<LiveCorner> follow_corners(const std::vector<LiveCorner>& corners, const Pyramid& from, const Pyramid& to,
                                       int frames_apart) {
  constexpr int kUsualTopLevel = 2;
  const CornerFollower follower{from, to, static_cast<float>(frames_apart)};
  std::vector<std::optional<LiveCorner>> found(corners.size());
  std::vector<std::pair<Vec2f, Vec2f>> velocities;
  const auto try_the_rest = [&](int top_level, const auto& velocity_of) {
    const auto attempt = [&](std::size_t i) {
      if (!found[i]) found[i] = follower.follow(corners[i], velocity_of(corners[i]), top_level);
    };
    parallel_for(corners.size(), attempt, kCornersPerTask);
    velocities.clear();
    for (std::size_t i = 0; i < corners.size(); ++i) {
      if (found[i]) velocities.emplace_back(corners[i].placement.centre, found[i]->velocity_px);
    }
  };
  const auto as_before = [](const LiveCorner& corner) { return corner.velocity_px; };
  const auto at_rest = [](const LiveCorner& /*corner*/) { return Vec2f(0, 0); };
  const auto like_neighbours = [&](const LiveCorner& corner) {
    return velocity_near(corner.placement.centre, velocities);
  };
  const auto many_are_missing = [&] { return 10 * velocities.size() < 6 * corners.size(); };
  try_the_rest(kUsualTopLevel, as_before);
  if (many_are_missing()) try_the_rest(count_of(from), as_before);
  if (many_are_missing()) try_the_rest(count_of(from), at_rest);
  try_the_rest(1, like_neighbours);
  if (many_are_missing()) try_the_rest(kUsualTopLevel, like_neighbours);
  std::vector<LiveCorner> followed;
  for (std::optional<LiveCorner>& corner : found) {
    if (corner) followed.push_back(std::move(*corner));
  }
  return followed;
}

}  // namespace cairn
