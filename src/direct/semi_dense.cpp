#include "direct/semi_dense.h"

#include <deque>

#include "base/progress.h"
#include "base/statistics.h"
#include "direct/direct_keyframe.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

void add_semi_dense_points(const Map& map, std::deque<DirectKeyframe>& around, int own, PointCloud& cloud) {
  constexpr int kCellPx = 4;
  constexpr float kSigmaShare = 0.015F;
  constexpr int kFewestHits = 3;
  const int frame = around[own].frame;
  const DirectFrame& views = around[own].views;
  const Rigid3 world_from_rig = around[own].rig_from_world.inverse();
  const auto add = [&](const Vec3f& point, float grey) {
    const auto level = static_cast<std::uint8_t>(std::clamp(grey, 0.0F, 255.0F));
    cloud.positions.push_back(world_from_rig * point.cast<double>());
    cloud.colours.push_back({level, level, level});
  };
  if (!views[0]->depth.empty()) {
    const AlignmentSource source = around[own].source();
    for (const auto& [point, shade] : source.levels[source.finest].edges) add(point, shade.value);
    return;
  }
  const double distance = typical_distance(map, frame);
  if (distance <= 0) return;
  DepthFilter& filter = around[own].filter.emplace(views[0], static_cast<float>(1 / distance), kCellPx);
  if (const DirectKeyframe& before = around[std::max(0, own - 1)]; own > 0 && before.filter)
    filter.inherit(*before.filter, around[own].rig_from_world * before.rig_from_world.inverse());
  observe_across_rig(map, frame, views, filter);
  // The nearest first, since their lines are shortest.
  for (int apart = 1; apart < count_of(around); ++apart) {
    for (const int other : {own - apart, own + apart}) {
      if (other >= 0 && other < count_of(around))
        filter.observe(*around[other].views[0], around[other].rig_from_world * world_from_rig);
    }
  }
  for (const DepthSeed& seed : filter.settled(kSigmaShare)) {
    if (seed.hits >= kFewestHits)
      add(filter.point_of(seed), views[0]->grey[0].at(nearest_index(seed.pixel.x()), nearest_index(seed.pixel.y())));
  }
}

}  // namespace

PointCloud semi_dense_cloud(const Map& map, int piece, MapImages& images) {
  constexpr int kReach = 3;  // Keyframes to either side.
  const std::vector<int> keyframes = keyframes_of_piece(map, piece);
  DirectFrames frames(map, images);
  std::deque<DirectKeyframe> around;
  PointCloud cloud;
  Progress progress("semi-dense cloud", keyframes.size());
  int own = 0;
  for (const int frame : keyframes) {
    progress.advance();
    DirectFrame views = frames.at(frame, frame);
    if (views.empty()) continue;
    around.push_back({frame, map.frames[frame].rig_from_world, std::move(views)});
    if (count_of(around) - own > kReach) add_semi_dense_points(map, around, own++, cloud);
    if (own <= kReach) continue;
    around.pop_front();
    --own;
  }
  for (; own < count_of(around); ++own) add_semi_dense_points(map, around, own, cloud);
  return cloud;
}

}  // namespace cairn
