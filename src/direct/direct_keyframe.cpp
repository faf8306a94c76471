#include "direct/direct_keyframe.h"

#include "base/lists.h"
#include "base/statistics.h"
#include "direct/warped_patch.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

constexpr float kSampledSigmaShare = 0.05F;

}  // namespace

AlignmentSource DirectKeyframe::source() const {
  return filter ? AlignmentSource(*views[0], filter->depths(), false)
                : AlignmentSource(*views[0], views[0]->depth, true);
}

std::vector<Vec3f> DirectKeyframe::sample_points() const {
  constexpr std::size_t kFacets = 150;
  constexpr int kCellPx = 28;
  std::vector<Vec3f> points;
  if (!filter) {
    const std::vector<AlignmentSource::Facet> facets = source().levels[1].facets;
    for (const std::size_t i : spread_indices(facets.size(), kFacets)) points.push_back(facets[i].point);
    return points;
  }
  std::map<std::pair<int, int>, DepthSeed> best;
  for (const DepthSeed& seed : filter->settled(kSampledSigmaShare)) {
    const Eigen::Vector2i cell = seed.pixel.cast<int>() / kCellPx;
    DepthSeed& kept = best.try_emplace({cell.x(), cell.y()}, seed).first->second;
    if (seed.cornerness > kept.cornerness) kept = seed;
  }
  for (const auto& [cell, seed] : best) points.push_back(filter->point_of(seed));
  return points;
}

std::optional<Vec3> DirectKeyframe::find_point(const Vec3& point, const DirectImage& target,
                                               const Rigid3& target_from_own) const {
  const IdealCamera& camera = views[0]->cameras[0];
  const std::optional<Vec2f> pixel = camera.project(point.cast<float>());
  const std::optional<Vec2f> expected = target.cameras[0].project((target_from_own * point).cast<float>());
  if (!pixel || !expected) return std::nullopt;
  const auto patch = WarpedPatch::cut(*views[0], *pixel, 1 / camera.depth_of(point.cast<float>()), target.cameras[0],
                                      single_precision(target_from_own));
  const std::optional<Vec2f> found = patch ? patch->settled(target.grey[0], *expected) : std::nullopt;
  if (!found) return std::nullopt;
  return target.cameras[0].ray(found->x(), found->y()).cast<double>();
}

double DirectKeyframe::scale_against(const Map& map) const {
  constexpr std::size_t kFewest = 15;
  if (!map.frames[frame].posed()) return 0;
  if (map.metric || !filter) return 1;
  const Pyramid depths = filter->depths();
  const IdealCamera& camera = views[0]->cameras[1];
  std::vector<double> ratios;
  for (const int track : tracks_seen_by(map, frame)) {
    const Vec3f point = (map.frames[frame].rig_from_world * map.tracks[track].position).cast<float>();
    const std::optional<Vec2f> pixel = camera.project(point);
    const float own = pixel ? depths[1].at(nearest_index(pixel->x()), nearest_index(pixel->y())) : 0;
    if (own > 0 && map.tracks[track].has_parallax) ratios.push_back(camera.depth_of(point) / own);
  }
  return ratios.size() < kFewest ? 0 : median(std::move(ratios));
}

void observe_across_rig(const Map& map, int frame, const DirectFrame& views, DepthFilter& filter) {
  for (std::size_t slot = 1; slot < views.size(); ++slot)
    filter.observe(*views[slot], map.cameras[map.views[map.frames[frame].views[slot]].camera].cam_from_rig, 2);
}

}  // namespace cairn
