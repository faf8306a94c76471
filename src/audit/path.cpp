// Whether a tracked camera's path is one that a camera can take.
#include <fmt/core.h>

#include "audit/checks.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "mapping/path_steps.h"
#include "scene/map_queries.h"

namespace cairn {

void check_path(const AuditCase& examined, AuditReport& report) {
  const Map& map = examined.map;
  double worst = 0;
  std::vector<int> frames;
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    const bool is_in_order = recording < count_of(examined.in_time_order) && examined.in_time_order[recording];
    if (!map.recordings[recording].tracked && !is_in_order) continue;
    for (const PathStep& step : path_steps(map, 0, recording)) {
      worst = std::max(worst, step.excess);
      if (step.excess > kJumpExcess) frames.insert(frames.end(), {step.from, step.to});
    }
  }
  std::vector<int> through(map.frames.size());
  for (const Track& track : map.tracks) {
    if (track.piece != 0 || !track.has_parallax) continue;
    int first = kNone, last = kNone;
    for (const Observation& seen : track.observations)
      if (seen.inlier) {
        last = map.views[seen.view].frame;
        if (first == kNone) first = last;
      }
    for (const Observation& seen : track.observations) {
      int f = map.views[seen.view].frame;
      if (seen.inlier && f > first && f < last) ++through[f];
    }
  }
  int thinnest = 9999;
  const auto keys = keyframes_of_piece(map, 0);
  for (int i = 1; i + 1 < count_of(keys); ++i) thinnest = std::min(thinnest, through[keys[i]]);
  report.figures = {{"jump", worst}, {"thinnest", thinnest}, {"tracked", map.is_tracked(0)}};
  sort_unique(frames);
  if (!frames.empty())
    report.doubts.push_back({"jump", fmt::format("the path jumps at {}", describe_frames(map, frames)), "", frames});
  std::vector<int> assumed = frames_of_piece(map, 0);
  std::erase_if(assumed, [&](int frame) { return !map.frames[frame].scale_assumed; });
  if (!assumed.empty()) {
    report.doubts.push_back({"scale",
                             fmt::format("the scale may jump near {}, where no point of known distance was in view",
                                         name_of_frame(map, assumed[0])),
                             "Keep moving while you turn", assumed});
  }
}

}  // namespace cairn
