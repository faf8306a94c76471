#include "store/map_file.h"

#include "base/statistics.h"
#include "store/map_fields.h"

namespace cairn {
namespace {

constexpr BinaryFormat kMapFormat{"cairnmap", 2};
constexpr BinaryFormat kDescriptorFormat{"cairndsc", 1};

bool indexes(const auto& items, int index) { return index >= 0 && index < count_of(items); }

/// Beyond any real value, and small enough to square in single precision.
bool is_moderate(const auto& values) {
  constexpr float kLargest = 1e18F;
  return (values.array().abs() < kLargest).all();
}

bool is_sound_pose(const Rigid3& pose) {
  constexpr double kMaxNormError = 1e-3;
  return std::abs(pose.rotation.norm() - 1) < kMaxNormError && is_moderate(pose.translation);
}

void check_stored_camera(const BinaryReader& file, const Map& map, const RigCamera& camera) {
  constexpr int kMaxSidePx = 1 << 20;
  const Camera& lens = camera.intrinsics;
  file.check(lens.model >= CameraModel::kPinhole && lens.model <= lens_models().back().model);
  file.check(lens.width > 0 && lens.width <= kMaxSidePx && lens.height > 0 && lens.height <= kMaxSidePx);
  file.check(is_moderate(Eigen::Vector4d(lens.fx, lens.fy, lens.cx, lens.cy)));
  for (const double term : lens.distortion) file.check(std::isfinite(term));
  file.check(camera.source <= CalibrationSource::kCorrected && is_sound_pose(camera.cam_from_rig));
  file.check(is_moderate(camera.readout_s));
  file.check(camera.zoom_of == kNone ||
             (indexes(map.cameras, camera.zoom_of) && map.cameras[camera.zoom_of].zoom_of == kNone));
}

/// Recordings share out the frames in order, and frames the views.
void check_stored_order(const BinaryReader& file, const Map& map) {
  int frame = 0;
  int view = 0;
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    const RecordingSpan& span = map.recordings[recording];
    file.check(span.begin == frame && span.begin < span.end && span.end <= count_of(map.frames));
    for (; frame < span.end; ++frame) {
      file.check(map.frames[frame].recording == recording && !map.frames[frame].views.empty());
      for (const int own : map.frames[frame].views)
        file.check(own == view++ && indexes(map.views, own) && map.views[own].frame == frame);
    }
  }
  file.check(frame > 0 && frame == count_of(map.frames) && view == count_of(map.views));
}

void check_stored_frame(const BinaryReader& file, const Map& map, const Frame& frame) {
  file.check(frame.piece == kNone || (indexes(map.frames, frame.piece) && is_sound_pose(frame.rig_from_world)));
  file.check(frame.pose_source <= PoseSource::kImu);
  if (frame.followed_view == kNone) return file.check(frame.followed.empty());
  file.check(indexes(map.views, frame.followed_view) && indexes(frame.views, map.slot_of(frame.followed_view)));
  file.check(frame.followed_view < frame.views[0]);
  for (const FollowedKeypoint& followed : frame.followed) {
    file.check(indexes(map.views[frame.followed_view].keypoints, followed.keypoint) && is_moderate(followed.offset_px));
  }
}

void check_stored_view(const BinaryReader& file, const Map& map, const View& view) {
  file.check(indexes(map.cameras, view.camera) && view.velocities.size() <= view.keypoints.size());
  for (const Vec2f& velocity : view.velocities) file.check(is_moderate(velocity));
  for (const Keypoint& point : view.keypoints) {
    file.check(is_moderate(point.pixel) && is_moderate(Eigen::Vector3f(point.sigma_px, point.size_px, point.depth_m)));
  }
}

/// Also tells the keypoints their track.
void link_stored_track(const BinaryReader& file, Map& map, int index) {
  const Track& track = map.tracks[index];
  file.check(track.piece == kNone || (indexes(map.frames, track.piece) && track.position.allFinite()));
  int last_view = kNone;
  for (const Observation& seen : track.observations) {
    file.check(seen.view > last_view && indexes(map.views, seen.view));
    file.check(indexes(map.views[seen.view].keypoints, seen.keypoint) && map.keypoint(seen).track == kNone);
    map.keypoint(seen).track = index;
    last_view = seen.view;
  }
}

Map read_map_of_version(BinaryReader& file, std::uint32_t version) {
  Map map;
  version == 1 ? map_fields_of_version_1(file, map) : map_fields(file, map);
  file.check(std::isfinite(map.noise_scale) && map.feature_kind <= FeatureKind::kAkaze);
  check_stored_order(file, map);
  for (const RigCamera& camera : map.cameras) check_stored_camera(file, map, camera);
  for (const Frame& frame : map.frames) check_stored_frame(file, map, frame);
  for (const View& view : map.views) check_stored_view(file, map, view);
  for (int track = 0; track < count_of(map.tracks); ++track) link_stored_track(file, map, track);
  return map;
}

/// Such a map is written in that version, which every release reads.
bool fits_version_1(const Map& map) {
  const auto is_plain = [](const RigCamera& camera) {
    return camera.intrinsics.model <= CameraModel::kKannalaBrandt && !camera.has_rolling_shutter() &&
           camera.zoom_of == kNone;
  };
  return map.feature_kind == FeatureKind::kSift && std::ranges::all_of(map.cameras, is_plain) &&
         std::ranges::all_of(map.views, [](const View& view) { return view.velocities.empty(); });
}

}  // namespace

void write_map(BinaryWriter& file, const Map& map) {
  file.add_large([&](auto& archive) { map_fields(archive, map); });
}

Map read_map(BinaryReader& file) { return read_map_of_version(file, kMapFormat.version); }

void write_map(const std::filesystem::path& path, const Map& map) {
  const bool is_plain = fits_version_1(map);
  BinaryWriter file({kMapFormat.kind, is_plain ? 1 : kMapFormat.version});
  file.add_large([&](auto& archive) { is_plain ? map_fields_of_version_1(archive, map) : map_fields(archive, map); });
  file.save(path);
}

Map read_map(const std::filesystem::path& path) {
  BinaryReader file(path, kMapFormat);
  Map map = read_map_of_version(file, file.version());
  file.check(file.remaining() == 0);
  return map;
}

void advance_map(Map& map, Map later) {
  for (int view = 0; view < count_of(map.views); ++view)
    later.views.at(view).descriptors = std::move(map.views[view].descriptors);
  for (int recording = 0; recording < count_of(map.recordings); ++recording)
    later.recordings.at(recording).restored = map.recordings[recording].restored;
  map = std::move(later);
}

void write_descriptors(const std::filesystem::path& path, const Map& map) {
  BinaryWriter file(kDescriptorFormat);
  file.add_large([&](auto& archive) { archive.list(map.views, [&](const View& view) { archive(view.descriptors); }); });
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
  file.check(file.remaining() == 0);
}

void refuse_newer_map_file(const std::filesystem::path& path) {
  for (const BinaryFormat& format : {kMapFormat, kDescriptorFormat}) refuse_newer_binary(path, format);
}

}  // namespace cairn
