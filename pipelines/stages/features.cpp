#include "pipelines/stages/features.h"

#include <nlohmann/json.hpp>
#include <set>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "pipelines/cluster/shards.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/stages/stages.h"
#include "store/map_file.h"

namespace cairn {
namespace {

constexpr const char* kPhotoKeysName = "photos.bin";
constexpr BinaryFormat kPhotoKeysFormat{"cairnkey", 1};

/// The keys of the frames whose features can be salvaged.
void write_photo_keys(Stage::Folder folder, const RunPlan& plan, const Map& map) {
  std::vector<std::string> keys(map.frames.size());
  for (int frame = 0; frame < count_of(keys); ++frame) {
    if (plan.stands_alone[frame] && !map.frames[frame].unreadable) keys[frame] = plan.frame_keys[frame];
  }
  BinaryWriter file(kPhotoKeysFormat);
  file(plan.describing_context);
  file.list(keys, [&](const std::string& key) { file(key); });
  file.save(folder / kPhotoKeysName);
}

void salvage_photos(Stage::Folder folder, const StageWork& work) {
  if (!is_unlinked_file(folder / kPhotoKeysName)) return;
  BinaryReader file(folder / kPhotoKeysName, kPhotoKeysFormat);
  std::string context;
  std::vector<std::string> keys;
  file(context);
  if (context != work.plan->describing_context) return;
  file.list(keys, [&](std::string& key) { file(key); });
  std::set<std::string> wanted(work.plan->frame_keys.begin(), work.plan->frame_keys.end());
  if (std::ranges::none_of(keys, [&](const std::string& key) { return wanted.contains(key); })) return;
  Map map = read_map(folder / kMapName);
  read_descriptors(folder / kDescriptorsName, map);
  file.check(keys.size() == map.frames.size());
  UnitStore store(work.units(), context);
  for (int frame = 0; frame < count_of(keys); ++frame) {
    if (wanted.contains(keys[frame]) && !store.has(keys[frame])) recover_photo_unit(map, frame, {store, keys});
  }
  store.flush();
}

void extract_all_features(RunState& state) {
  const StageWork& work = state.work;
  FeatureOptions options = state.settings.features;
  if (state.settings.dense.enabled) {  // Only keyframes get depth maps.
    options.tracker.keyframe_parallax_deg /= 2;
    options.tracker.spaces_keyframes = false;
  }
  UnitStore store(work.units(), work.plan->describing_context);
  KeyframeUnits units{store, work.plan->frame_keys};
  if (uses_shards(*work.options))
    units.delegate = [&](const auto& frames) { describe_in_shards(state, frames, store); };
  for (int recording = 0; recording < count_of(state.recordings); ++recording) {
    if (state.map.recordings[recording].restored) continue;
    CheckpointFile checkpoints(work, fmt::format("tracking input {}", recording + 1));
    const bool may_rest = state.map.metric || state.recordings[recording].imu;
    extract_features(state.map, recording, may_rest, state.images, options, units, checkpoints);
  }
}

void put_in_given_features(Map& map, const GivenFeatures& given) {
  for (int view = 0; view < count_of(map.views); ++view) {
    map.views[view].keypoints = given.keypoints[view];
    Frame& frame = map.frames[map.views[view].frame];
    frame.is_keyframe = !given.keypoints[view].empty();
    if (!frame.is_keyframe) frame.left_out_reason = "has no given keypoints";
  }
}

Json find_features(RunState& state, Stage::Folder folder) {
  const GivenFeatures* given = state.settings.matches.given.get();
  if (given != nullptr) {
    put_in_given_features(state.map, *given);
  } else {
    extract_all_features(state);
  }
  const Map& map = state.map;
  Json front_ends = Json::array();
  for (const RecordingSpan& span : map.recordings)
    front_ends.push_back(span.tracked ? "tracked corners" : given != nullptr ? "given" : state.settings.features.kind);
  Json images = Json::array();
  for (const View& view : map.views) {
    if (map.frames[view.frame].is_keyframe)
      images.push_back({{"name", view.name}, {"keypoints", view.keypoints.size()}});
  }
  const auto is_unreadable = [](const Frame& frame) { return frame.unreadable; };
  for (const Frame& frame : map.frames) {
    if (frame.unreadable) log_warning("skipped {}", frame.left_out_reason);
  }
  if (std::ranges::all_of(map.frames, is_unreadable)) {
    throw InputError("no usable image: none of them could be read. See the warnings for each one's cause.");
  }
  write_descriptors(folder / kDescriptorsName, map);
  write_photo_keys(folder, *state.work.plan, map);
  return {{"front_ends", front_ends},
          {"keyframes", std::ranges::count(map.frames, true, &Frame::is_keyframe)},
          {"images", images}};
}

}  // namespace

void choose_front_ends(RunState& state) {
  for (int index = 0; index < count_of(state.recordings); ++index) {
    RecordingSpan& span = state.map.recordings[index];
    if (span.restored) continue;
    span.tracked = state.recordings[index].robot || should_track(state.map, index, state.recordings[index].is_sequence,
                                                                 state.images, state.settings.features);
  }
}

const Stage& features_stage() {
  static const Stage kStage{
      .name = "features",
      .parts = {{kDescribingPart,
                 {"features.kind", "features.max_features", "features.max_megapixels", "features.min_contrast"}},
                {kTrackingPart,
                 {"features.kind", "features.corners", "features.keyframe_parallax_deg", "features.keyframe_lost_share",
                  "features.max_keyframe_gap", "dense.enabled"}}},
      .files = {kDescriptorsName, kPhotoKeysName},
      .run = find_features,
      .salvage = salvage_photos,
  };
  return kStage;
}

}  // namespace cairn
