#pragma once

#include "scene/map.h"
#include "store/binary_archive.h"

// The layout of a stored map, for writing a const Map and for reading. It is that of map.bin, version 1.
namespace cairn {

void camera_fields(auto& file, auto& camera) {
  auto& lens = camera.intrinsics;
  file(lens.model, lens.width, lens.height, lens.fx, lens.fy, lens.cx, lens.cy, lens.distortion);
  file(camera.cam_from_rig, camera.source);
}

void keypoint_fields(auto& file, auto& point) { file(point.pixel, point.sigma_px, point.size_px, point.depth_m); }

void gps_fields(auto& file, auto& place) {
  file.optional(place, [&](auto& fix) { file(fix.latitude_deg, fix.longitude_deg, fix.altitude_m); });
}

void map_fields(auto& file, auto& map) {
  file(map.metric, map.noise_scale);
  file.list(map.recordings, [&](auto& span) { file(span.begin, span.end, span.tracked); });
  file.list(map.cameras, [&](auto& camera) { camera_fields(file, camera); });
  file.list(map.frames, [&](auto& frame) {
    file(frame.time_ns, frame.recording, frame.views, frame.is_keyframe, frame.piece, frame.rig_from_world);
    file(frame.unreadable, frame.left_out_reason, frame.pose_source, frame.scale_assumed, frame.followed_view);
    file.list(frame.followed, [&](auto& followed) { file(followed.keypoint, followed.offset_px); });
  });
  file.list(map.views, [&](auto& view) {
    file(view.name, view.frame, view.camera);
    file.list(view.keypoints, [&](auto& point) { keypoint_fields(file, point); });
  });
  file.list(map.tracks, [&](auto& track) {
    file(track.piece, track.position, track.has_parallax, track.distance_assumed, track.joined, track.colour);
    file.list(track.observations, [&](auto& seen) { file(seen.view, seen.keypoint, seen.inlier); });
  });
}

}  // namespace cairn
