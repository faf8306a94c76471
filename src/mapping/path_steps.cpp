#include "mapping/path_steps.h"

#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {

double speed_between(const Frame& from, const Frame& to) {
  return (to.rig_from_world.centre() - from.rig_from_world.centre()).norm() /
         to_seconds(std::max<std::int64_t>(1, to.time_ns - from.time_ns));
}

double reach_between(const Map& map, int from, int to, double usual_speed) {
  constexpr double kFirstSteps = 5;
  constexpr double kFurtherSteps = 2;
  const int frames = std::abs(to - from);
  const double step = usual_speed * to_seconds(std::abs(map.frames[to].time_ns - map.frames[from].time_ns)) / frames;
  return step * (kFirstSteps + kFurtherSteps * (frames - 1));
}

std::vector<PathStep> path_steps(const Map& map, int piece, int recording) {
  constexpr int kReach = 10;              // Steps to either side.
  constexpr double kJitterShare = 0.001;  // Of the scene's distance: about a pixel, by which a pose at rest moves.
  std::vector<int> frames = frames_of_piece(map, piece);
  std::erase_if(frames, [&](int frame) { return map.frames[frame].recording != recording; });
  std::vector<double> speeds;
  std::vector<double> durations_s;
  for (std::size_t i = 1; i < frames.size(); ++i) {
    const Frame& from = map.frames[frames[i - 1]];
    const Frame& to = map.frames[frames[i]];
    durations_s.push_back(to_seconds(std::max<std::int64_t>(1, to.time_ns - from.time_ns)));
    speeds.push_back(speed_between(from, to));
  }
  const double overall = median(speeds);
  std::vector<PathStep> steps;
  double scene = 0;
  for (int i = 0; i < count_of(speeds); ++i) {
    if (map.frames[frames[i]].is_keyframe) scene = typical_distance(map, frames[i]);
    const double around = median(std::vector(speeds.begin() + std::max(0, i - kReach),
                                             speeds.begin() + std::min(count_of(speeds), i + kReach + 1)));
    const double usual = std::max({around, overall, kJitterShare * scene / durations_s[i]});
    const double reach = reach_between(map, frames[i], frames[i + 1], usual);
    steps.push_back({frames[i], frames[i + 1], reach > 0 ? speeds[i] * durations_s[i] / reach : 0});
  }
  return steps;
}

}  // namespace cairn
