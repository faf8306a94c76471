#pragma once

#include "scene/map.h"
#include "store/binary_archive.h"

// The layout of a stored map, for writing a const Map and for reading. Version 2 of map.bin is version 1
// with further fields at its end.
namespace cairn {

constexpr int kCoefficientsInVersion1 = 5;

void first_camera_fields(auto& file, auto& camera) {
  auto& lens = camera.intrinsics;
  file(lens.model, lens.width, lens.height, lens.fx, lens.fy, lens.cx, lens.cy);
  for (int i = 0; i < kCoefficientsInVersion1; ++i) file(lens.distortion[i]);
  file(camera.cam_from_rig, camera.source);
}

void further_camera_fields(auto& file, auto& camera) {
  for (int i = kCoefficientsInVersion1; i < kMaxLensCoefficients; ++i) file(camera.intrinsics.distortion[i]);
  file(camera.readout_s, camera.zoom_of);
}

void camera_fields(auto& file, auto& camera) {
  first_camera_fields(file, camera);
  further_camera_fields(file, camera);
}

void keypoint_fields(auto& file, auto& point) { file(point.pixel, point.sigma_px, point.size_px, point.depth_m); }

void gps_fields(auto& file, auto& place) {
  file.optional(place, [&](auto& fix) { file(fix.latitude_deg, fix.longitude_deg, fix.altitude_m); });
}

void map_fields_of_version_1(auto& file, auto& map) {
  file(map.metric, map.noise_scale);
  file.list(map.recordings, [&](auto& span) { file(span.begin, span.end, span.tracked); });
  file.list(map.cameras, [&](auto& camera) { first_camera_fields(file, camera); });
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

void map_fields(auto& file, auto& map) {
  map_fields_of_version_1(file, map);
  file(map.feature_kind);
  for (auto& camera : map.cameras) further_camera_fields(file, camera);
  for (auto& view : map.views) file(view.velocities);
}

}  // namespace cairn
