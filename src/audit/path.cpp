// Whether a sequence's path is one that a camera can take, and whether points carry its scale all along.
#include <fmt/format.h>

#include "audit/checks.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "mapping/path_steps.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

void check_jumps(const AuditCase& examined, AuditReport& report) {
  const Map& map = examined.map;
  double worst = 0;
  std::vector<int> frames;
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    const bool is_in_order = recording < count_of(examined.in_time_order) && examined.in_time_order[recording];
    if (!map.recordings[recording].tracked && !is_in_order) continue;
    for (const PathStep& step : path_steps(map, 0, recording)) {
      worst = std::max(worst, step.share_of_reach);
      if (step.share_of_reach > 1) frames.insert(frames.end(), {step.from, step.to});
    }
  }
  report.figures.emplace_back("longest_step", worst);
  if (frames.empty()) return;
  sort_unique(frames);
  report.doubts.push_back(
      {"jump", fmt::format("the path jumps at {}", describe_frames(map, frames)),
       "If the recording is cut there, give its parts as inputs of their own. If not, take a part with --frames",
       frames});
}

}  // namespace

std::vector<int> thinly_tracked(const Map& map) {
  constexpr int kFirmPoints = 40;  // Steady tracking has a hundred and more.
  std::vector<int> through(map.frames.size());
  for (const Track& track : map.tracks) {
    if (track.piece != 0 || !track.has_parallax) continue;
    int inliers = 0;
    int previous = kNone;
    for (const Observation& seen : track.observations) {
      if (!seen.inlier) continue;
      if (++inliers > 2) ++through[previous];
      previous = map.views[seen.view].frame;
    }
  }
  std::vector<int> thin;
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  for (int i = 1; i + 1 < count_of(keyframes); ++i) {
    const bool is_within = map.frames[keyframes[i - 1]].recording == map.frames[keyframes[i + 1]].recording;
    if (is_within && map.is_tracked(keyframes[i]) && through[keyframes[i]] < kFirmPoints) thin.push_back(keyframes[i]);
  }
  return thin;
}

void check_path(const AuditCase& examined, AuditReport& report) {
  const Map& map = examined.map;
  check_jumps(examined, report);
  std::vector<int> assumed = frames_of_piece(map, 0);
  std::erase_if(assumed, [&](int frame) { return !map.frames[frame].scale_assumed; });
  if (!assumed.empty()) {
    report.doubts.push_back({"scale",
                             fmt::format("the scale may jump near {}, where no point of known distance was in view",
                                         name_of_frame(map, assumed[0])),
                             "Keep moving while you turn", assumed});
  }
  if (!examined.from_images_alone || map.metric) return;
  if (const std::vector<int> thin = thinly_tracked(map); !thin.empty())
    report.misgiving = fmt::format("few points are tracked through {}", describe_frames(map, thin));
}

}  // namespace cairn
