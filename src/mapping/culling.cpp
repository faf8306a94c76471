#include "mapping/culling.h"

#include <algorithm>

#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

bool is_well_covered(const Map& map, int frame) {
  constexpr int kAmpleViews = 6;
  constexpr double kCoveredShare = 0.8;
  const std::vector<int> tracks = tracks_seen_by(map, frame);
  const auto is_ample = [&](int track) {
    const auto counts = [&](const Observation& seen) { return seen.inlier && map.frame_of(seen.view).is_keyframe; };
    return std::ranges::count_if(map.tracks[track].observations, counts) > kAmpleViews;
  };
  return static_cast<double>(std::ranges::count_if(tracks, is_ample)) > kCoveredShare * count_of(tracks);
}

}  // namespace

int cull_keyframes(Map& map, int piece) {
  constexpr double kMaxBaselineShare = 0.01;
  constexpr double kMaxTurnRad = to_radians(2);
  constexpr std::int64_t kMaxGapNs = 2 * kNsPerSecond;  // Longer gaps would weaken inertial terms.
  const std::vector<int> frames = keyframes_of_piece(map, piece);
  int culled = 0;
  for (int i = 1, kept = 0; i + 1 < count_of(frames); ++i) {
    Frame& frame = map.frames[frames[i]];
    const Frame& before = map.frames[frames[kept]];
    const Frame& after = map.frames[frames[i + 1]];
    const Rigid3 motion = frame.rig_from_world * before.rig_from_world.inverse();
    const bool redundant = map.is_tracked(frames[i]) && before.recording == after.recording &&
                           after.time_ns - before.time_ns < kMaxGapNs &&
                           so3_log(motion.rotation).norm() < kMaxTurnRad &&
                           motion.translation.norm() < kMaxBaselineShare * typical_distance(map, frames[i]) &&
                           is_well_covered(map, frames[i]);
    frame.is_keyframe = !redundant;
    culled += redundant ? 1 : 0;
    if (!redundant) kept = i;
  }
  return culled;
}

int cull_unsteady_points(Map& map, int piece) {
  int culled = 0;
  for (int index = 0; index < count_of(map.tracks); ++index) {
    Track& track = map.tracks[index];
    if (track.piece != piece || !map.is_tracked(map.views[track.observations[0].view].frame)) continue;
    const auto is_mapped = [&](const Observation& seen) { return maps_in(map, seen.view, piece); };
    if (2 * std::ranges::count(track.observations, true, &Observation::inlier) >
        std::ranges::count_if(track.observations, is_mapped)) {
      continue;
    }
    for (const Observation& seen : track.observations) map.keypoint(seen).track = kNone;
    track = {};
    ++culled;
  }
  return culled;
}

}  // namespace cairn
