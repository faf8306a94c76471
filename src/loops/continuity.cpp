#include "loops/continuity.h"

#include <fmt/format.h>

#include "base/statistics.h"
#include "mapping/path_steps.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// In the piece's units a second, between its keyframes: one that most stay below.
double brisk_speed(const Map& map, const std::vector<int>& keyframes) {
  std::vector<double> speeds;
  for (std::size_t i = 1; i < keyframes.size(); ++i)
    speeds.push_back(speed_between(map.frames[keyframes[i - 1]], map.frames[keyframes[i]]));
  return quantile(speeds, 0.75);
}

}  // namespace

std::string contradiction_with_path(const Map& map, const Loop& loop) {
  constexpr double kDriftPerLength = 0.05;
  const Frame& a = map.frames[loop.a];
  const Frame& b = map.frames[loop.b];
  if (a.piece == b.piece || a.recording != b.recording || !map.is_tracked(loop.a)) return {};
  const auto own_keyframes = [&](int piece) {
    std::vector<int> frames = keyframes_of_piece(map, piece);
    std::erase_if(frames, [&](int frame) { return map.frames[frame].recording != a.recording; });
    return frames;
  };
  const std::vector<int> around_a = own_keyframes(a.piece);
  const std::vector<int> around_b = own_keyframes(b.piece);
  std::tuple closest{count_of(map.frames), 0, 0};
  for (const int i : around_a) {
    const auto next = std::ranges::lower_bound(around_b, i);
    if (next != around_b.end()) closest = std::min(closest, {*next - i, i, *next});
    if (next != around_b.begin()) closest = std::min(closest, {i - next[-1], i, next[-1]});
  }
  const Frame& end_a = map.frames[std::get<1>(closest)];
  const Frame& end_b = map.frames[std::get<2>(closest)];
  const Sim3 correction = correction_of(map, loop);
  const Vec3 from = end_a.rig_from_world.centre();
  const Vec3 to = correction * end_b.rig_from_world.centre();
  const double speed = std::max(brisk_speed(map, around_a), correction.scale * brisk_speed(map, around_b));
  const double drift =
      kDriftPerLength * ((from - a.rig_from_world.centre()).norm() + (to - a.rig_from_world.centre()).norm());
  if ((to - from).norm() <= reach_between(map, std::get<1>(closest), std::get<2>(closest), speed) + drift) return {};
  return fmt::format("the camera would have to leap between {} and {}", map.views[end_a.views[0]].name,
                     map.views[end_b.views[0]].name);
}

}  // namespace cairn
