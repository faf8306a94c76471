#include "io/map_file.h"

#include "base/statistics.h"
#include "io/binary_archive.h"

namespace cairn {
namespace {

constexpr BinaryFormat kMapFormat{"cairnmap", 1};
constexpr BinaryFormat kDescriptorFormat{"cairndsc", 1};

/// The layout of a map file, for writing a const Map and for reading.
void map_fields(auto& file, auto& map) {
  file(map.metric, map.noise_scale);
  file.list(map.recordings, [&](auto& span) { file(span.begin, span.end, span.tracked); });
  file.list(map.cameras, [&](auto& camera) {
    auto& lens = camera.intrinsics;
    file(lens.model, lens.width, lens.height, lens.fx, lens.fy, lens.cx, lens.cy, lens.distortion);
    file(camera.cam_from_rig, camera.source);
  });
  file.list(map.frames, [&](auto& frame) {
    file(frame.time_ns, frame.recording, frame.views, frame.is_keyframe, frame.piece, frame.rig_from_world);
    file(frame.unreadable, frame.left_out_reason, frame.pose_source, frame.scale_assumed, frame.followed_view);
    file.list(frame.followed, [&](auto& followed) { file(followed.keypoint, followed.offset_px); });
  });
  file.list(map.views, [&](auto& view) {
    file(view.name, view.frame, view.camera);
    file.list(view.keypoints, [&](auto& point) { file(point.pixel, point.sigma_px, point.size_px, point.depth_m); });
  });
  file.list(map.tracks, [&](auto& track) {
    file(track.piece, track.position, track.has_parallax, track.distance_assumed, track.joined, track.colour);
    file.list(track.observations, [&](auto& seen) { file(seen.view, seen.keypoint, seen.inlier); });
  });
}

bool indexes(const auto& items, int index) { return index >= 0 && index < count_of(items); }

void check_frame(const BinaryReader& file, const Map& map, const Frame& frame) {
  file.check(indexes(map.recordings, frame.recording) && !frame.views.empty());
  file.check(frame.piece == kNone || indexes(map.frames, frame.piece));
  for (const int view : frame.views) file.check(indexes(map.views, view));
  if (frame.followed_view == kNone) return file.check(frame.followed.empty());
  file.check(indexes(map.views, frame.followed_view));
  for (const FollowedKeypoint& followed : frame.followed) {
    file.check(indexes(map.views[frame.followed_view].keypoints, followed.keypoint));
  }
}

}  // namespace

void write_map(const std::filesystem::path& path, const Map& map) {
  BinaryWriter file(kMapFormat);
  map_fields(file, map);
  file.save(path);
}

Map read_map(const std::filesystem::path& path) {
  BinaryReader file(path, kMapFormat);
  Map map;
  map_fields(file, map);
  for (const RecordingSpan& span : map.recordings) {
    file.check(span.begin >= 0 && span.begin <= span.end && span.end <= count_of(map.frames));
  }
  for (const RigCamera& camera : map.cameras) {
    file.check(camera.intrinsics.model >= CameraModel::kPinhole &&
               camera.intrinsics.model <= CameraModel::kKannalaBrandt);
  }
  for (const Frame& frame : map.frames) check_frame(file, map, frame);
  for (const View& view : map.views) file.check(indexes(map.frames, view.frame) && indexes(map.cameras, view.camera));
  for (int track = 0; track < count_of(map.tracks); ++track) {
    for (const Observation& seen : map.tracks[track].observations) {
      file.check(indexes(map.views, seen.view) && indexes(map.views[seen.view].keypoints, seen.keypoint));
      map.keypoint(seen).track = track;
    }
  }
  return map;
}

void write_descriptors(const std::filesystem::path& path, const Map& map) {
  BinaryWriter file(kDescriptorFormat);
  file.list(map.views, [&](const View& view) { file(view.descriptors); });
  file.save(path);
}

void read_descriptors(const std::filesystem::path& path, Map& map) {
  BinaryReader file(path, kDescriptorFormat);
  std::uint32_t views = 0;
  file(views);
  file.check(views == map.views.size());
  for (View& view : map.views) {
    file(view.descriptors);
    file.check(view.descriptors.size() <= view.keypoints.size());
  }
}

}  // namespace cairn
