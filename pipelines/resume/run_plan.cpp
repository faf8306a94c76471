#include "pipelines/resume/run_plan.h"

#include "base/files.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "io/images/frame_reader.h"
#include "pipelines/resume/program_build.h"
#include "pipelines/stages/features.h"
#include "pipelines/stages/stages.h"
#include "store/imu_fields.h"
#include "store/map_fields.h"

namespace cairn {
namespace {

std::string hash_of_imus(std::span<const Recording> recordings) {
  BinaryWriter file;
  for (const Recording& recording : recordings) {
    file.optional(recording.imu, [&](const Imu& imu) {
      imu_calibration_fields(file, imu.calibration);
      file.list(imu.samples, [&](const ImuSample& sample) { file(sample.time_ns, sample.gyro, sample.accel); });
    });
  }
  return file.hash();
}

std::string hash_of_known_poses(const Anchors& anchors) {
  BinaryWriter file;
  file(anchors.poses_in_metres);
  file.list(anchors.poses, [&](const auto& known) { file.optional(known, [&](const Rigid3& pose) { file(pose); }); });
  return file.hash();
}

std::string hash_of_placement(const Anchors& anchors) {
  BinaryWriter file;
  const auto position_fields = [&](const MeasuredPosition& at) {
    file(at.position, at.has_height, at.sigma_m, at.height_sigma_m);
  };
  file(anchors.positions_from_exif);
  file.list(anchors.positions, [&](const auto& known) { file.optional(known, position_fields); });
  file.list(anchors.control, [&](const ControlPoint& point) {
    file(point.name, point.is_check);
    position_fields(point.surveyed);
    file.list(point.marks, [&](const Mark& mark) { file(mark.view, mark.pixel); });
  });
  gps_fields(file, anchors.control_origin);
  file.optional(anchors.markers, [&](const KnownMarkers& known) { file(known.family, known.side_m); });
  gps_fields(file, anchors.origin);
  file.optional(anchors.distance,
                [&](const KnownDistance& known) { file(known.view_a, known.view_b, known.length_m); });
  return file.hash();
}

std::string hash_of_given_features(const GivenFeatures& given) {
  BinaryWriter file;
  file.list(given.keypoints, [&](const std::vector<Keypoint>& keypoints) {
    file.list(keypoints, [&](const Keypoint& keypoint) { keypoint_fields(file, keypoint); });
  });
  file.list(given.pairs, [&](const ViewPair& pair) { file(pair.a, pair.b, pair.matches); });
  return file.hash();
}

GivenValues given_values(const RunState& state) {
  GivenValues values = setting_values(state.settings);
  values.insert({{"seed", std::to_string(state.settings.mapping.seed)},
                 {"held matrix", state.settings.mapping.corrects_only_distortion ? "yes" : "no"},
                 {"held rig", state.settings.mapping.corrects_rig ? "no" : "yes"},
                 {"direct", state.tracks_directly() ? "yes" : "no"},
                 {"imu", hash_of_imus(state.recordings)},
                 {"poses", hash_of_known_poses(state.anchors)},
                 {"placement", hash_of_placement(state.anchors)}});
  if (const auto& given = state.settings.matches.given) values["given features"] = hash_of_given_features(*given);
  return values;
}

std::string key_of_work(const std::string& work, const std::string& before, const GivenValues& values) {
  BinaryWriter file;
  file(work, before);
  const GivenValues used = values_used_by(work, values);
  file.table(used, [&](const std::string& value) { file(value); });
  return file.hash();
}

/// All that a frame's pixels are decoded from.
std::string hash_of_pixels(const Recording& recording, int frame, const RecordingHashes& hashes, int bits) {
  BinaryWriter file;
  file(hashes.frames[frame], bits, recording.depth_units_per_m, recording.uses_alpha);
  for (const ImageSource& image : recording.frames[frame].images) {
    const Camera& lens = recording.cameras[image.camera].intrinsics;
    file(image.video_frame, image.applied_orientation, lens.width, lens.height, image.item, image.part);
  }
  if (recording.depth_camera) camera_fields(file, *recording.depth_camera);
  for (const TopicUse& topic : recording.topics) file(topic.use);
  return file.hash();
}

bool surely_has_eight_bits(const std::filesystem::path& image) {
  constexpr std::size_t kPngDepthAt = 24;
  try {
    const std::string start = read_file_part(image, 0, kPngDepthAt + 1);
    if (start.starts_with("\x89PNG")) return start.size() > kPngDepthAt && start[kPngDepthAt] <= 8;
    return start.starts_with("\xFF\xD8") || start.starts_with("RIFF") || start.starts_with("BM");
  } catch (const InputError&) {
    return false;
  }
}

/// For each frame of one image, the bits by which its samples may be scaled; 0 where they surely are not.
std::vector<int> scaling_bits(const Recording& recording) {
  std::vector<int> frames_cameras;
  std::vector<bool> may_scale(recording.cameras.size());
  for (const FrameSource& frame : recording.frames) {
    const ImageSource& image = frame.images[0];
    const bool is_unscaled = frame.images.size() > 1 || image.video_frame >= 0 || surely_has_eight_bits(image.file);
    frames_cameras.push_back(is_unscaled ? kNone : image.camera);
    if (!is_unscaled) may_scale[image.camera] = true;
  }
  const std::vector<int> of_cameras = parallel_map(
      may_scale.size(), [&](int camera) { return may_scale[camera] ? bits_used_by_camera(recording, camera) : 0; });
  std::vector<int> bits(frames_cameras.size());
  std::ranges::transform(frames_cameras, bits.begin(),
                         [&](int camera) { return camera == kNone ? 0 : of_cameras[camera]; });
  return bits;
}

/// The start of the chain of keys. Meanwhile each frame's key holds the hash of its pixels.
std::string key_of_inputs(const RunState& state, std::span<const RecordingHashes> hashes, const GivenValues& values,
                          RunPlan& plan) {
  BinaryWriter file;
  file(program_build());
  map_fields(file, state.map);
  for (const View& view : state.map.views) file(view.descriptors);
  for (int index = 0; index < count_of(state.recordings); ++index) {
    const Recording& recording = state.recordings[index];
    const RecordingSpan& span = state.map.recordings[index];
    const std::string front_end = key_of_work(span.tracked ? kTrackingPart : kDescribingPart, {}, values);
    file(recording.layout, recording.is_sequence, span.restored, front_end);
    if (recording.robot) file(hashes[index].whole);
    const bool is_described = !span.tracked && !span.restored;
    const std::vector<int> bits = is_described ? scaling_bits(recording) : std::vector<int>(recording.frames.size());
    for (int frame = 0; frame < count_of(recording.frames); ++frame) {
      const FrameSource& source = recording.frames[frame];
      file(plan.frame_keys.emplace_back(hash_of_pixels(recording, frame, hashes[index], bits[frame])));
      for (const ImageSource& image : source.images) file(image.exif_orientation);
      gps_fields(file, source.gps);
      plan.stands_alone.push_back(is_described && source.images.size() == 1);
    }
  }
  return file.hash();
}

}  // namespace

GivenValues setting_values(const Settings& settings) {
  GivenValues values;
  const Json flat = to_json(settings).flatten();
  for (const auto& [pointer, value] : flat.items()) {
    std::string name = pointer.substr(1);
    std::ranges::replace(name, '/', '.');
    values[name] = value.is_string() ? value.get<std::string>() : value.dump();
  }
  return values;
}

RunPlan plan_run(const RunState& state, std::span<const RecordingHashes> hashes, const std::string& last_stage) {
  const GivenValues values = given_values(state);
  RunPlan plan;
  plan.describing_context = key_of_work(kDescribingPart, program_build(), values);
  plan.matching_context = key_of_work(kMatchingPart, program_build(), values);
  std::string key = key_of_inputs(state, hashes, values, plan);
  for (const Stage* stage : all_stages()) {
    if (stage->applies(state)) {
      key = key_of_work(stage->name, key, values);
      plan.stages.push_back({stage, key});
      plan.reaches_final_poses = plan.reaches_final_poses || stage->gives_final_poses;
    }
    if (stage->name == last_stage) break;
  }
  for (int frame = 0; frame < count_of(plan.frame_keys); ++frame) {
    if (!plan.stands_alone[frame]) plan.frame_keys[frame] = hash_fields(plan.stages[0].key, frame);
  }
  return plan;
}

}  // namespace cairn
