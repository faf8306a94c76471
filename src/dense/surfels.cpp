#include "dense/surfels.h"

#include <algorithm>

#include "base/statistics.h"

namespace cairn {
namespace {

struct Checker {
  IdealCamera camera;
  FloatImage depth;
  Eigen::Matrix3f rotation;  ///< Of checker_from_view, as is the translation.
  Vec3f translation;
  Vec3f centre;  ///< In the view's frame.
};

struct Votes {
  int confirm = 0;
  int see_through = 0;
  float parallax = 0;      ///< The largest sine among those that confirm.
  float disagreement = 0;  ///< The first one's, as a share of the depth.
};

Votes votes_on(const DenseView& view, const Vec3f& point, std::span<const Checker> checkers) {
  constexpr float kMaxErrorPx = 1;
  constexpr float kLeastTolerance = 0.003F;  // Shares of the depth.
  constexpr float kMostTolerance = 0.03F;
  constexpr int kDecisiveLead = 2;
  Votes votes;
  for (const Checker& checker : checkers) {
    if (votes.confirm >= votes.see_through + kDecisiveLead) break;
    const Vec3f there = checker.rotation * point + checker.translation;
    const std::optional<Vec2f> pixel = checker.camera.project(there);
    const float found = pixel ? depth_between(checker.depth, *pixel) : 0;
    if (found == 0) continue;
    const float beyond = found / checker.camera.depth_of(there) - 1;
    const float parallax =
        std::sqrt(point.cross(checker.centre).squaredNorm() / (point.squaredNorm() * there.squaredNorm()));
    const float tolerance =
        view.from_sensor ? kMostTolerance
                         : std::clamp(kMaxErrorPx / (view.camera.focal * parallax), kLeastTolerance, kMostTolerance);
    if (std::abs(beyond) < tolerance) {
      if (++votes.confirm == 1) votes.disagreement = std::abs(beyond);
      votes.parallax = std::max(votes.parallax, parallax);
    } else if (beyond > 2 * kMostTolerance) {
      ++votes.see_through;
    }
  }
  return votes;
}

/// The direction of the surface along one axis of the image, from the neighbours that are on it; zero if neither is.
Vec3f tangent_at(const IdealCamera& camera, const FloatImage& depth, int x, int y, int dx, int dy) {
  constexpr float kMaxSlope = 12;
  const float own = depth.at(x, y);
  const float max_step = kMaxSlope * (dx + dy) * own / camera.focal;
  const auto end = [&](int column, int row) -> Vec3f {
    const bool inside = column >= 0 && row >= 0 && column < depth.width && row < depth.height;
    const float other = inside ? depth.at(column, row) : 0;
    return other > 0 && std::abs(other - own) < max_step ? other * camera.ray(column, row) : own * camera.ray(x, y);
  };
  return end(x + dx, y + dy) - end(x - dx, y - dy);
}

/// Zero for a lone pixel, or one that floats between two surfaces.
Vec3f normal_at(const IdealCamera& camera, const FloatImage& depth, int x, int y) {
  constexpr int kApart = 2;
  return tangent_at(camera, depth, x, y, 0, kApart).cross(tangent_at(camera, depth, x, y, kApart, 0)).normalized();
}

/// Windows that straddle an edge turn its step into a steep ramp as wide as they are, which neighbouring views confirm.
/// A surface that really is so steep goes on beyond that width.
bool is_on_ramp(const IdealCamera& camera, const FloatImage& depth, float baseline, int x, int y, int dx, int dy) {
  constexpr int kBeyondWindow = 5;
  constexpr float kSteepSlope = 1.3F;
  constexpr float kLevelledShare = 0.6F;
  constexpr float kNoiseSlope = 0.08F;  // In disparity per pixel.
  const auto inverse_at = [&](int steps) {
    const int column = x + steps * dx;
    const int row = y + steps * dy;
    const bool inside = column >= 0 && row >= 0 && column < depth.width && row < depth.height;
    return inside && depth.at(column, row) > 0 ? 1 / depth.at(column, row) : NAN;
  };
  const float own = inverse_at(0);
  const float slope = (inverse_at(1) - inverse_at(-1)) / 2;
  const auto levels_off = [&](int steps) { return (inverse_at(steps) - own) / (steps * slope) < kLevelledShare; };
  return std::abs(slope) * camera.focal > kSteepSlope * own &&
         std::abs(slope) * camera.focal * baseline > kNoiseSlope &&
         (levels_off(kBeyondWindow) || levels_off(-kBeyondWindow));
}

std::vector<Checker> checkers_of(std::span<const DenseView> plan, const DenseView& view, DepthStore& store) {
  std::vector<Checker> checkers;
  for (const int other : view.checkers) {
    const Rigid3 pose = plan[other].cam_from_world * view.cam_from_world.inverse();
    checkers.push_back({plan[other].depth_camera(), store.depth(other), pose.rotation.toRotationMatrix().cast<float>(),
                        pose.translation.cast<float>(), pose.centre().cast<float>()});
  }
  return checkers;
}

/// Calls `visit(surfel, point)` for an even sample of the surfels.
void for_some_surfels(const SurfelImage& image, const auto& visit) {
  constexpr int kSampleEvery = 5;
  for (int y = 0; y < image.surfels.height; y += kSampleEvery) {
    for (int x = 0; x < image.surfels.width; x += kSampleEvery) {
      const Surfel& surfel = image.surfels.at(x, y);
      if (surfel.depth > 0) visit(surfel, Vec3f(surfel.depth * image.camera.ray(x, y)));
    }
  }
}

/// No depth is more certain than it agrees with the other maps, which shows a sensor's noise and errors in the poses.
/// Both are taken to be even in inverse depth.
void raise_sigmas_to_disagreement(const DenseView& view, std::span<const Checker> checkers, SurfelImage& image) {
  std::vector<float> disagreements;
  for_some_surfels(image, [&](const Surfel& surfel, const Vec3f& point) {
    const Votes votes = votes_on(view, point, checkers);
    if (votes.confirm > 0) disagreements.push_back(votes.disagreement / surfel.depth);
  });
  const float in_inverse_depth = median(std::move(disagreements));
  for (Surfel& surfel : image.surfels.pixels)
    surfel.sigma = std::max(surfel.sigma, in_inverse_depth * square(surfel.depth));
}

double finest_voxel_size(const DenseView& view, const SurfelImage& image) {
  constexpr double kPixelsPerVoxel = 1.5;
  constexpr double kSigmasPerVoxel = 1.5;
  constexpr double kCertainShare = 0.8;
  std::vector<float> ranges;
  std::vector<float> sigmas;
  for_some_surfels(image, [&](const Surfel& surfel, const Vec3f& point) {
    ranges.push_back(point.norm());
    sigmas.push_back(surfel.sigma);
  });
  return std::max(kPixelsPerVoxel * median(ranges) / view.camera.focal,
                  quantile(sigmas, kCertainShare) / kSigmasPerVoxel);
}

}  // namespace

SurfelImage consistent_surfels(std::span<const DenseView> plan, int place, DepthStore& store) {
  constexpr float kMinFacing = 0.1F;  // The cosine between the normal and the line of sight.
  constexpr float kMatchSigmaPx = 0.15F;
  const DenseView& view = plan[place];
  const IdealCamera camera = view.depth_camera();
  const FloatImage depth = store.depth(place);
  const ColourImage colour = store.colour(place);
  const std::vector<Checker> checkers = checkers_of(plan, view, store);
  const int needed = view.from_sensor ? 0 : checkers.size() > 2 ? 2 : 1;
  const float baseline = checkers.empty() ? 0 : checkers[0].centre.norm();
  SurfelImage image{camera, view.cam_from_world, {camera.width, camera.height}};
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      if (depth.at(x, y) == 0) continue;
      const auto on_ramp = [&](int dx, int dy) { return is_on_ramp(camera, depth, baseline, x, y, dx, dy); };
      if (!view.from_sensor && (on_ramp(1, 0) || on_ramp(0, 1))) continue;
      const Vec3f point = depth.at(x, y) * camera.ray(x, y);
      const Vec3f normal = normal_at(camera, depth, x, y);
      if (-normal.dot(point) < kMinFacing * point.norm()) continue;
      const Votes votes = votes_on(view, point, checkers);
      if (votes.confirm < std::max(needed, votes.see_through)) continue;
      const float pixel_widths = view.from_sensor ? 1 : std::max(1.0F, kMatchSigmaPx / votes.parallax);
      image.surfels.at(x, y) = {depth.at(x, y), pixel_widths * point.norm() / view.camera.focal, normal,
                                colour.at(x, y)};
    }
  }
  raise_sigmas_to_disagreement(view, checkers, image);
  image.finest_voxel_size = finest_voxel_size(view, image);
  return image;
}

}  // namespace cairn
