#include "pipelines/run/run_state.h"

#include "features/front_end.h"
#include "inertial/inertial_estimator.h"
#include "mapping/cameras/zoom.h"
#include "mapping/known_poses.h"
#include "mapping/registration.h"
#include "scene/empty_map.h"
#include "scene/map_queries.h"

namespace cairn {

RunState::RunState(std::vector<Recording> opened, const Settings& resolved)
    : settings(resolved),
      recordings(std::move(opened)),
      images(recordings, settings.image_memory_bytes()),
      map(empty_map_of(recordings)),
      adjust([this](Map& adjusted, int piece, Effort effort, Sensors sensors) {
        if (!anchors.poses.empty()) return adjust_structure(adjusted, effort, settings.mapping);
        return adjust_piece(adjusted, piece, effort, settings.mapping, sensors);
      }) {
  map.feature_kind = feature_kind_named(settings.features.kind);
}

Stage::Input RunState::input() const {
  if (recordings.empty() || !recordings[0].robot) return Stage::Input::kImages;
  return std::holds_alternative<LaserLog>(recordings[0].robot->data) ? Stage::Input::kLaser : Stage::Input::kLandmarks;
}

bool RunState::may_start_globally() const {
  return !map.metric && map.views.size() == map.frames.size() && estimates_poses() && !tracks_directly() &&
         std::ranges::none_of(map.recordings, &RecordingSpan::restored);
}

void RunState::pose_all_frames() {
  interpolate_zooms(map);
  pose_other_frames(map, settings.mapping);
  if (inertial) inertial->pose_all_frames(map);
  if (!estimates_poses()) complete_known_poses(map, anchors.poses, settings.mapping);
  sort_pieces(map);
}

}  // namespace cairn
