#include "mapping/point_search.h"

#include "base/statistics.h"
#include "features/front_end.h"

namespace cairn {
namespace {

/// The smallest distance to the descriptors of a few of a track's observations.
float distance_to_track(const Map& map, const Track& track, const Descriptor& descriptor) {
  constexpr int kCompared = 6;
  const int stride = 1 + count_of(track.observations) / kCompared;
  float best = 1;
  for (int i = 0; i < count_of(track.observations);) {
    const Observation& seen = track.observations[i];
    const std::vector<Descriptor>& descriptors = map.views[seen.view].descriptors;
    const bool is_described = seen.keypoint < count_of(descriptors);
    if (is_described) best = std::min(best, front_end(map).distance(descriptors[seen.keypoint], descriptor));
    i += is_described ? stride : 1;
  }
  return best;
}

}  // namespace

std::vector<int> measured_tracks_of(const Map& map, std::span<const int> frames) {
  std::vector<bool> listed(map.tracks.size());
  std::vector<int> tracks;
  for (const int frame : frames) {
    for (const int view : map.frames[frame].views) {
      if (!map.leads(view)) continue;
      for (const Keypoint& keypoint : map.views[view].keypoints) {
        if (keypoint.track == kNone || listed[keypoint.track]) continue;
        listed[keypoint.track] = true;
        const Track& track = map.tracks[keypoint.track];
        if (track.has_parallax && track.piece == map.frames[frame].piece) tracks.push_back(keypoint.track);
      }
    }
  }
  return tracks;
}

PointSearch::PointSearch(const Map& map, const View& view, double gate_sigmas)
    : map_(map),
      view_(view),
      camera_(map.cameras[view.camera].intrinsics),
      grid_(camera_.width, camera_.height, std::max(camera_.width, camera_.height) / 64.0F) {
  std::vector<float> sigmas_px;
  for (std::size_t i = 0; i < view.descriptors.size(); ++i) {
    grid_.add(view.keypoints[i].pixel);
    sigmas_px.push_back(view.keypoints[i].sigma_px);
  }
  radius_px_ = static_cast<float>(gate_sigmas * median(std::move(sigmas_px)));
}

int PointSearch::find(const Track& track, const Rigid3& cam_from_world) const {
  constexpr float kMaxDistance = 0.42F;
  const std::optional<Vec2> pixel = camera_.project(cam_from_world * track.position);
  if (!pixel || !camera_.contains(*pixel)) return kNone;
  std::pair best{kMaxDistance, kNone};
  grid_.visit_near(pixel->cast<float>(), radius_px_, [&](int keypoint) {
    best = std::min(best, {distance_to_track(map_, track, view_.descriptors[keypoint]), keypoint});
  });
  return best.second;
}

}  // namespace cairn
