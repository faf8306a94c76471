#include "features/tracking/corner_following.h"

#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "base/statistics.h"
#include "features/tracking/corners.h"
#include "features/tracking/optical_flow.h"
#include "features/tracking/velocity_field.h"

namespace cairn {
namespace {

constexpr std::size_t kCornersPerTask = 24;

/// Starts to fetch the pixels under a patch, which another core may have written.
void prefetch_around(const FloatImage& image, const Vec2f& pixel) {
  constexpr int kReach = Patch::kSide / 2 + 1;
  if (!is_inside(image, pixel, kReach)) return;
  for (int dy = -kReach; dy <= kReach; ++dy) {
    const float* middle = &image.at(static_cast<int>(pixel.x()), static_cast<int>(pixel.y()) + dy);
    __builtin_prefetch(middle - kReach + 1);
    __builtin_prefetch(middle + kReach - 1);
  }
}

struct CornerFollower {
  /// Most corners fit their patch this well where the coarse levels put them, and then need no further check.
  static constexpr float kSureCorrelation = 0.9F;
  static constexpr float kMaxCorrectionPx = 2;

  const Pyramid& from;
  const Pyramid& to;
  float frames_apart;

  std::optional<LiveCorner> follow(const LiveCorner& corner, const Vec2f& velocity_px, int top_level) const {
    const Vec2f& pixel = corner.placement.centre;
    const Vec2f expected = velocity_px * frames_apart;
    if (!expected.allFinite()) return {};
    corner.patch->prefetch();
    prefetch_around(to[0], pixel + expected);
    const Vec2f coarse = follow_coarsely(from, to, pixel, pixel + expected, top_level);
    const std::optional<PatchFit> fit = quick_fit(corner, coarse);
    std::optional<LiveCorner> next = corner;
    if (fit && fit->correlation > kSureCorrelation) {
      next->take(*fit);
    } else if (const std::optional<Flow> flow = follow_both_ways(pixel, coarse, expected, top_level)) {
      next = realign(corner, *flow, fit);
    } else {
      return {};
    }
    if (next) next->velocity_px = (next->placement.centre - pixel) / frames_apart;
    return next;
  }

  std::optional<PatchFit> quick_fit(const LiveCorner& corner, const Vec2f& coarse) const {
    constexpr float kMarginPx = 4;
    constexpr int kQuickIterations = 6;
    if (!is_inside(to[0], coarse, kMarginPx)) return {};
    const std::optional<PatchFit> fit = corner.patch->align(to, {coarse, corner.placement.axes}, kQuickIterations);
    return fit && (fit->placement.centre - coarse).norm() < kMaxCorrectionPx ? fit : std::nullopt;
  }

  std::optional<Flow> follow_both_ways(const Vec2f& pixel, const Vec2f& coarse, const Vec2f& expected,
                                       int top_level) const {
    constexpr float kMinFlowCorrelation = 0.6F;
    constexpr float kMaxRoundTripPx = 1;
    const std::optional<Flow> flow = follow_pixel(from, to, pixel, coarse, 0);
    if (!flow || flow->correlation < kMinFlowCorrelation) return {};
    const std::optional<Flow> back = follow_pixel(to, from, flow->pixel, flow->pixel - expected, top_level);
    return back && (back->pixel - pixel).norm() <= kMaxRoundTripPx ? flow : std::nullopt;
  }

  /// Blur can spoil the fit to the patch for a moment, which a good flow may bridge.
  std::optional<LiveCorner> realign(LiveCorner corner, const Flow& flow, std::optional<PatchFit> fit) const {
    constexpr float kMinPatchCorrelation = 0.8F;
    constexpr float kMinBridgingCorrelation = 0.9F;
    constexpr int kMaxFramesUnaligned = 2;
    corner.placement.centre = flow.pixel;
    if (!fit || (fit->placement.centre - flow.pixel).norm() > kMaxCorrectionPx / 2)
      fit = corner.patch->align(to, corner.placement);
    if (fit && fit->correlation > kMinPatchCorrelation &&
        (fit->placement.centre - flow.pixel).norm() < kMaxCorrectionPx) {
      corner.take(*fit);
      return corner;
    }
    if (flow.correlation < kMinBridgingCorrelation || ++corner.frames_unaligned > kMaxFramesUnaligned) return {};
    return corner;
  }
};

}  // namespace

std::vector<LiveCorner> new_corners(const Pyramid& pyramid, const std::vector<LiveCorner>& live, int wanted_in_all,
                                    const CornerFilter& is_allowed) {
  constexpr float kSpacingPerCell = 0.35F;
  std::vector<Vec2f> taken;
  VelocityField velocities(pyramid[0]);
  for (const LiveCorner& corner : live) {
    taken.push_back(corner.placement.centre);
    velocities.add(corner.placement.centre, corner.velocity_px);
  }
  const float cell_px = std::sqrt(static_cast<float>(pyramid[0].pixels.size()) / wanted_in_all);
  std::vector<Vec2f> pixels = detect_corners(pyramid[0], taken, wanted_in_all - count_of(live),
                                             std::max(5.0F, kSpacingPerCell * cell_px), is_allowed);
  std::ranges::stable_sort(pixels, {}, [](const Vec2f& pixel) { return pixel.y(); });  // For the cache.
  const auto start = [&](std::size_t i) {
    LiveCorner corner{nullptr, {pixels[i]}, velocities.at(pixels[i])};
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
  // Each task takes a band of rows, which then stays in its cache.
  std::vector<int> missing(corners.size());
  std::iota(missing.begin(), missing.end(), 0);
  std::ranges::sort(missing, {}, [&](int i) { return std::pair(corners[i].placement.centre.y(), i); });
  VelocityField velocities(from[0]);
  const auto try_the_rest = [&](int top_level, const auto& velocity_of) {
    const auto attempt = [&](std::size_t place) {
      const LiveCorner& corner = corners[missing[place]];
      found[missing[place]] = follower.follow(corner, velocity_of(corner), top_level);
    };
    parallel_for(missing.size(), attempt, kCornersPerTask);
    std::erase_if(missing, [&](int i) {
      if (found[i]) velocities.add(corners[i].placement.centre, found[i]->velocity_px);
      return found[i].has_value();
    });
  };
  const auto as_before = [](const LiveCorner& corner) { return corner.velocity_px; };
  const auto at_rest = [](const LiveCorner& /*corner*/) { return Vec2f(0, 0); };
  const auto like_neighbours = [&](const LiveCorner& corner) { return velocities.at(corner.placement.centre); };
  const auto many_are_missing = [&] { return 10 * velocities.size() < 6 * count_of(corners); };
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
