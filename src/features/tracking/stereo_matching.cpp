#include "features/tracking/stereo_matching.h"

#include <algorithm>

#include "base/statistics.h"
#include "features/tracking/optical_flow.h"
#include "features/tracking/patch.h"
#include "geometry/epipolar.h"

namespace cairn {
namespace {

struct RigMatcher {
  const Camera& first_camera;
  const TrackingImage& first;
  const RigCamera& other_camera;
  const TrackingImage& other;

  /// Where a ray's point lies in the other image's level 0; `nearness` is the baseline over its distance.
  std::optional<Vec2f> place_of(const Vec3& bearing, double nearness) const {
    const Rigid3& other_from_first = other_camera.cam_from_rig;
    const auto pixel = other_camera.intrinsics.project(other_from_first.rotation * bearing +
                                                       nearness * other_from_first.translation.normalized());
    if (!pixel || !other_camera.intrinsics.contains(*pixel)) return {};
    return pixel->cast<float>() / other.pixel_size;
  }

  /// The best place along the curve on level 1, unless another place is nearly as good.
  std::optional<Vec2f> search(const Vec2f& pixel, const Vec3& bearing) const {
    constexpr double kMaxNearness = 0.3;
    constexpr float kMinCorrelation = 0.6F;
    constexpr float kMinLead = 0.7F;  // The best place's mismatch, as a share of its rival's.
    const double step = 2 * other.pixel_size / other_camera.intrinsics.focal();
    std::vector<Vec2f> places;
    for (int i = 0; i * step < kMaxNearness; ++i) {
      if (const auto place = place_of(bearing, i * step)) places.emplace_back(*place / 2);
    }
    if (places.empty()) return {};
    const std::vector<float> scores = window_correlations(first.pyramid[1], pixel / 2, other.pyramid[1], places);
    const int best = static_cast<int>(std::ranges::max_element(scores) - scores.begin());
    for (int i = 0; i < count_of(scores); ++i) {
      const bool is_rival_peak = std::abs(i - best) > 2 && scores[i] >= scores[i < best ? i + 1 : i - 1];
      if (is_rival_peak && 1 - scores[best] > kMinLead * (1 - scores[i])) return {};
    }
    return scores[best] > kMinCorrelation ? std::optional<Vec2f>(2 * places[best]) : std::nullopt;
  }

  std::optional<Keypoint> match(const Keypoint& keypoint) const {
    constexpr float kMinCorrelation = 0.85F;
    constexpr double kMaxEpipolarSigmas = 3;
    const Vec2f pixel = keypoint.pixel / first.pixel_size;
    const Vec3 bearing = first_camera.bearing(keypoint.pixel.cast<double>());
    const std::optional<Vec2f> coarse = search(pixel, bearing);
    const std::optional<Patch> patch = coarse ? Patch::cut(first.pyramid, {pixel}) : std::nullopt;
    if (!patch) return {};
    const Mat2f axes =
        warp_across_rig(first_camera, other_camera, keypoint.pixel) * first.pixel_size / other.pixel_size;
    const std::optional<PatchFit> fit = patch->align(other.pyramid, {*coarse, axes});
    if (!fit || fit->correlation < kMinCorrelation || !other.shows(fit->placement.centre)) return {};
    const Keypoint found = other.keypoint_at(fit->placement.centre);
    const BearingPair pair{bearing, other_camera.intrinsics.bearing(found.pixel.cast<double>())};
    const double gate_rad = kMaxEpipolarSigmas * found.sigma_px / other_camera.intrinsics.focal();
    if (!(squared_epipolar_error(essential_from(other_camera.cam_from_rig), pair) < square(gate_rad))) return {};
    return found;
  }
};

}  // namespace

std::vector<std::optional<Keypoint>> match_across_rig(const std::vector<Keypoint>& keypoints,
                                                      const Camera& first_camera, const TrackingImage& first,
                                                      const RigCamera& other_camera, const TrackingImage& other) {
  std::vector<std::optional<Keypoint>> found(keypoints.size());
  if (first.pyramid.size() < 2 || other.pyramid.size() < 2) return found;
  const RigMatcher matcher{first_camera, first, other_camera, other};
  for (std::size_t i = 0; i < keypoints.size(); ++i) found[i] = matcher.match(keypoints[i]);
  return found;
}

Mat2f warp_across_rig(const Camera& first_camera, const RigCamera& other_camera, const Vec2f& pixel) {
  const Vec3 bearing = first_camera.bearing(pixel.cast<double>());
  const Mat3 rotation = other_camera.cam_from_rig.rotation.matrix();
  Mat23 from;
  Mat23 to;
  if (!first_camera.project(bearing, &from) || !other_camera.intrinsics.project(rotation * bearing, &to))
    return Mat2f::Identity();
  return Mat2(to * rotation * from.transpose() * Mat2(from * from.transpose()).inverse()).cast<float>();
}

}  // namespace cairn
