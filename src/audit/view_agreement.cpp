#include "audit/view_agreement.h"

#include <algorithm>

#include "base/lists.h"
#include "base/statistics.h"
#include "mapping/point_search.h"
#include "mapping/points.h"

namespace cairn {

ViewAgreement agreement_with(const Map& map, int witness, int view, const Rigid3& cam_from_world,
                             const MapperOptions& options) {
  // Within these, descriptors still match.
  constexpr double kMaxAngleRad = to_radians(25);
  constexpr double kMaxDistanceRatio = 1.7;
  constexpr std::size_t kMostPoints = 300;
  constexpr int kNeighbours = 8;
  const Camera& camera = map.intrinsics(view);
  const Vec3 own_centre = cam_from_world.centre();
  const Vec3 witness_centre = map.frames[witness].rig_from_world.centre();
  const PointSearch search(map, map.views[view], 1.5 * outlier_gate_sigmas(map, options));
  const std::vector<int> tracks = measured_tracks_of(map, std::array{witness});
  std::vector<Vec2> missed;
  std::vector<Vec2> found;
  for (const std::size_t i : spread_indices(tracks.size(), kMostPoints)) {
    const Track& track = map.tracks[tracks[i]];
    const Vec3 own_ray = track.position - own_centre;
    const Vec3 witness_ray = track.position - witness_centre;
    if (angle_between(own_ray, witness_ray) > kMaxAngleRad ||
        std::abs(std::log(own_ray.norm() / witness_ray.norm())) > std::log(kMaxDistanceRatio))
      continue;
    const std::optional<Vec2> pixel = camera.project(cam_from_world * track.position);
    if (!pixel || !camera.contains(*pixel)) continue;
    (search.find(track, cam_from_world) != kNone ? found : missed).push_back(*pixel);
  }
  const auto is_supported = [&](const Vec2& pixel) {
    double nearest = std::numeric_limits<double>::infinity();
    for (const Vec2& other : found) nearest = std::min(nearest, (other - pixel).squaredNorm());
    const auto is_nearer = [&](const Vec2& other) { return (other - pixel).squaredNorm() < nearest; };
    return !found.empty() && std::ranges::count_if(missed, is_nearer) <= kNeighbours;
  };
  return {count_of(found) + count_of(missed),
          count_of(found) + static_cast<int>(std::ranges::count_if(missed, is_supported))};
}

}  // namespace cairn
