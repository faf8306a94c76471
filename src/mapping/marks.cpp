#include "mapping/marks.h"

#include "base/lists.h"
#include "base/statistics.h"
#include "geometry/triangulation.h"

namespace cairn {
namespace {

std::optional<LocatedPoint> point_of_marks(const Map& map, std::span<const Mark> chosen, std::span<const Mark> all) {
  constexpr double kMinParallaxRad = to_radians(1);
  std::vector<Ray> rays;
  std::vector<Vec3> centres;
  for (const Mark& mark : chosen) {
    const Rigid3 world_from_cam = map.cam_from_world(mark.view).inverse();
    rays.push_back({centres.emplace_back(world_from_cam.translation),
                    world_from_cam.rotation * map.intrinsics(mark.view).bearing(mark.pixel)});
  }
  const std::optional<Vec3> position = triangulate(rays);
  if (!position || parallax_at(*position, centres) < kMinParallaxRad) return std::nullopt;
  LocatedPoint point{*position, {}};
  for (const Mark& mark : all) {
    const Camera& camera = map.intrinsics(mark.view);
    const std::optional<Vec2> pixel = camera.project(map.cam_from_world(mark.view) * *position);
    if (!pixel || (*pixel - mark.pixel).norm() > mark_gate_px(camera)) continue;
    point.marks.push_back(mark);
    point.rmse_px += (*pixel - mark.pixel).squaredNorm();
  }
  point.rmse_px = std::sqrt(point.rmse_px / std::max(1, count_of(point.marks)));
  return point;
}

}  // namespace

double mark_gate_px(const Camera& camera) {
  constexpr double kLeastPx = 4;
  constexpr double kShareOfSide = 0.003;
  return std::max(kLeastPx, kShareOfSide * std::max(camera.width, camera.height));
}

std::optional<LocatedPoint> locate_marks(const Map& map, std::span<const Mark> marks) {
  constexpr std::size_t kMostEnds = 12;
  std::vector<Mark> posed;
  std::ranges::copy_if(marks, std::back_inserter(posed),
                       [&](const Mark& mark) { return map.frame_of(mark.view).piece == 0; });
  const std::vector<std::size_t> ends = spread_indices(posed.size(), kMostEnds);
  LocatedPoint best{Vec3::Zero(), {}};
  for (std::size_t a = 0; a < ends.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      const auto point = point_of_marks(map, std::array{posed[ends[a]], posed[ends[b]]}, posed);
      if (point && std::pair(point->marks.size(), best.rmse_px) > std::pair(best.marks.size(), point->rmse_px))
        best = *point;
    }
  }
  if (best.marks.size() < 2) return std::nullopt;
  std::optional<LocatedPoint> point = point_of_marks(map, best.marks, posed);
  return point && point->marks.size() >= 2 && 2 * point->marks.size() > posed.size() ? point : std::nullopt;
}

}  // namespace cairn
