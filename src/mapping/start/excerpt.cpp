#include "mapping/start/excerpt.h"

#include <algorithm>

#include "base/lists.h"
#include "base/random.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/track_editing.h"

namespace cairn {

std::vector<int> keyframes_around(const Map& map, std::span<const int> seeds, int count) {
  constexpr int kMinShared = 30;
  // Tracked keyframes lie so close that one with this share of the best overlap adds more.
  constexpr double kTrackedOverlap = 0.7;
  std::vector<int> chosen;
  std::vector<int> shared(map.frames.size());
  std::vector<bool> counted(map.tracks.size());
  const auto choose = [&](int frame) {
    chosen.push_back(frame);
    for (const int track : tracks_through(map, frame)) {
      if (counted[track]) continue;
      counted[track] = true;
      for (const Observation& seen : map.tracks[track].observations) ++shared[map.views[seen.view].frame];
    }
    for (const int taken : chosen) shared[taken] = 0;
  };
  for (const int seed : seeds) choose(seed);
  while (count_of(chosen) < count) {
    int next = static_cast<int>(std::ranges::max_element(shared) - shared.begin());
    if (shared[next] < kMinShared) break;
    const double enough =
        map.is_tracked(next) ? std::max<double>(kMinShared, kTrackedOverlap * shared[next]) : shared[next];
    for (int frame = 0; frame < count_of(shared); ++frame) {
      if (shared[frame] >= enough && shared[frame] < shared[next]) next = frame;
    }
    choose(next);
  }
  sort_unique(chosen);
  return chosen;
}

Map thinned_excerpt(const Map& map, std::span<const int> frames, int per_view) {
  constexpr std::size_t kAmpleLength = 4;  // To prefer still longer ones would keep only what is far or in the middle.
  Map excerpt;
  excerpt.cameras = map.cameras;
  excerpt.recordings = {{0, count_of(frames), map.is_tracked(frames[0])}};
  std::vector<std::vector<Observation>> tracks(map.tracks.size());  // The excerpt's views, with the map's keypoints.
  for (int index = 0; index < count_of(frames); ++index) {
    const View& view = map.views[map.frames[frames[index]].views[0]];
    Frame& frame = excerpt.frames.emplace_back();
    frame.views = {index};
    frame.is_keyframe = true;
    excerpt.views.push_back({view.name, index, view.camera, {}, {}});
    for (int keypoint = 0; keypoint < count_of(view.keypoints); ++keypoint) {
      if (const int track = view.keypoints[keypoint].track; track != kNone) tracks[track].push_back({index, keypoint});
    }
  }
  std::erase_if(tracks, [](const auto& track) { return track.size() < 2; });
  Random random(0);
  for (int i = count_of(tracks); i > 1; --i) std::swap(tracks[i - 1], tracks[random.below(i)]);
  std::ranges::stable_sort(tracks, std::greater(),
                           [&](const auto& track) { return std::min(track.size(), kAmpleLength); });
  const auto has_room = [&](const Observation& seen) {
    return count_of(excerpt.views[seen.view].keypoints) < per_view;
  };
  for (const std::vector<Observation>& observations : tracks) {
    if (std::ranges::none_of(observations, has_room)) continue;
    const int track = add_track(excerpt);
    for (const Observation& seen : observations) {
      std::vector<Keypoint>& keypoints = excerpt.views[seen.view].keypoints;
      keypoints.push_back(map.views[map.frames[frames[seen.view]].views[0]].keypoints[seen.keypoint]);
      add_observation(excerpt, track, seen.view, count_of(keypoints) - 1);
    }
  }
  return excerpt;
}

}  // namespace cairn
