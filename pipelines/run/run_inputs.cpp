#include "pipelines/run/run_inputs.h"

#include "base/error.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "features/front_end.h"
#include "image/mask.h"
#include "io/datasets/ground_truth.h"
#include "io/models/colmap/database.h"
#include "io/trajectories/trajectory_file.h"
#include "pipelines/run/run_state.h"
#include "pipelines/run/saved_run.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// A lone camera's scale drifts in every turn with the slightest lens error; stereo, depth or an IMU would hold it.
void mark_correctable(Recording& recording, const Settings& settings) {
  const bool is_alone = !recording.is_metric() && !recording.is_stereo() && !recording.imu;
  if (settings.correct_calibration == "never" || (settings.correct_calibration == "auto" && !is_alone)) return;
  for (RigCamera& camera : recording.cameras) {
    // A bare camera matrix says nothing about distortion.
    const bool is_held = settings.mapping.corrects_only_distortion && camera.intrinsics.model != CameraModel::kPinhole;
    if (camera.source == CalibrationSource::kGiven && !is_held && camera.intrinsics.field() != LensField::kPanorama)
      camera.source = CalibrationSource::kTentative;
  }
}

/// One for each of the map's recordings. Each gets all cameras, which keeps the map's numbering of them.
std::vector<Recording> recordings_without_images(const Map& map) {
  const auto has_depth = [](const View& view) {
    return std::ranges::any_of(view.keypoints, [](const Keypoint& keypoint) { return keypoint.depth_m > 0; });
  };
  std::vector<Recording> recordings(map.recordings.size());
  for (Recording& recording : recordings) {
    recording.layout = "saved-run";
    recording.cameras = map.cameras;
    std::erase_if(recording.cameras,
                  [](const RigCamera& camera) { return camera.zoom_of != kNone; });  // They come last.
    recording.depth_units_per_m = std::ranges::any_of(map.views, has_depth) ? 1 : 0;
  }
  for (const Frame& frame : map.frames) {
    FrameSource& source = recordings[frame.recording].frames.emplace_back();
    source.time_ns = frame.time_ns;
    for (const int view : frame.views) source.images.push_back({map.lens_of(view), map.views[view].name, {}});
  }
  return recordings;
}

std::vector<Recording> recordings_of_saved_run(const std::filesystem::path& folder) {
  require_run_of_images(folder);
  const Map map = load_run_map(folder);
  try {
    return reopen_recordings(folder);
  } catch (const InputError& error) {
    log_detail("{}", error.what());
    log_warning("the images of a saved run are gone or have changed, so its map is used without them");
    return recordings_without_images(map);
  }
}

/// Whether a saved map has the recordings, frames and views that `map` has from a recording on.
bool fits_into(const Map& saved, int first_recording, const Map& map) {
  if (first_recording + count_of(saved.recordings) > count_of(map.recordings)) return false;
  const int first_frame = map.recordings[first_recording].begin;
  for (int i = 0; i < count_of(saved.recordings); ++i) {
    if (map.recordings[first_recording + i].end != first_frame + saved.recordings[i].end) return false;
  }
  for (int i = 0; i < count_of(saved.frames); ++i) {
    if (map.frames[first_frame + i].views.size() != saved.frames[i].views.size()) return false;
  }
  return true;
}

void restore_map(Map saved, int first_recording, Map& map) {
  const int first_frame = map.recordings[first_recording].begin;
  const int first_view = map.frames[first_frame].views[0];
  const int first_track = count_of(map.tracks);
  const int first_piece = piece_count(map);
  const auto shift = [](int& index, int by) { index += index == kNone ? 0 : by; };
  for (int i = 0; i < count_of(saved.recordings); ++i) {
    map.recordings[first_recording + i].tracked = saved.recordings[i].tracked;
    map.recordings[first_recording + i].restored = true;
  }
  for (int i = 0; i < count_of(saved.frames); ++i) {
    Frame& frame = map.frames[first_frame + i] = std::move(saved.frames[i]);
    frame.recording += first_recording;
    for (int& view : frame.views) view += first_view;
    shift(frame.followed_view, first_view);
    shift(frame.piece, first_piece);
  }
  for (int i = 0; i < count_of(saved.views); ++i) {
    View& view = map.views[first_view + i];
    view.keypoints = std::move(saved.views[i].keypoints);
    view.descriptors = std::move(saved.views[i].descriptors);
    for (Keypoint& keypoint : view.keypoints) shift(keypoint.track, first_track);
    view.velocities = std::move(saved.views[i].velocities);
    RigCamera& camera = map.cameras[view.camera] = saved.cameras[saved.lens_of(i)];
    if (!camera.is_calibrated()) camera.source = CalibrationSource::kExif;  // No longer a guess to be searched around.
    if (saved.lens_of(i) == saved.views[i].camera) continue;
    map.cameras.push_back(saved.cameras[saved.views[i].camera]);
    map.cameras.back().zoom_of = std::exchange(view.camera, count_of(map.cameras) - 1);
  }
  for (Track& track : saved.tracks) {
    for (Observation& seen : track.observations) seen.view += first_view;
    shift(track.piece, first_piece);
    map.tracks.push_back(std::move(track));
  }
}

void drop_masked_matches(const RunState& state, GivenFeatures& given) {
  const auto hidden = parallel_map(given.keypoints.size(), [&](int view) {
    const GreyImage mask = read_mask(state.images.source(view).images[0], state.map.intrinsics(view));
    std::vector<bool> is_hidden;
    for (const Keypoint& keypoint : given.keypoints[view]) is_hidden.push_back(!is_unmasked(mask, keypoint.pixel));
    return is_hidden;
  });
  for (ViewPair& pair : given.pairs)
    std::erase_if(pair.matches, [&](const Match& match) { return hidden[pair.a][match.a] || hidden[pair.b][match.b]; });
}

}  // namespace

std::vector<Recording> open_inputs(const RunOptions& options, const Settings& settings) {
  std::vector<Recording> recordings;

  for (const auto& paths : recording_paths(options.inputs)) {
    if (is_run_folder(paths[0])) {
      std::ranges::move(recordings_of_saved_run(paths[0]), std::back_inserter(recordings));
    } else {
      mark_correctable(recordings.emplace_back(open_recording(paths, options.input)), settings);
    }
    if (recordings.back().is_metric() != recordings.front().is_metric()) {
      throw InputError(paths[0], "and the first input differ in having stereo or depth", "Use --sensors mono for all");
    }
  }
  return recordings;
}

void restore_saved_runs(const RunOptions& options, Map& map) {
  int recording = 0;
  for (const auto& paths : recording_paths(options.inputs)) {
    if (!is_run_folder(paths[0])) {
      ++recording;
      continue;
    }
    Map saved = load_run_map(paths[0], Descriptors::kLoad);
    if (!fits_into(saved, recording, map))
      throw InputError(paths[0], "holds a map of other frames than its inputs have", "Run cairn run again");
    if (saved.feature_kind != map.feature_kind)
      throw InputError(paths[0], "was made with other features",
                       std::string("Add --set features.kind=") + front_end(saved).name);
    const int first = std::exchange(recording, recording + count_of(saved.recordings));
    restore_map(std::move(saved), first, map);
  }
}

void take_given_matches(const RunOptions& options, RunState& state) {
  const bool is_in_memory = !options.given_matches.images.empty() || !options.given_matches.pairs.empty();
  if (options.matches.empty() && !is_in_memory) return;
  if (!options.matches.empty() && is_in_memory) throw InputError("matches are given twice. Give a database or arrays.");
  const std::string origin = is_in_memory ? "the given matches" : options.matches.string();
  const Map& map = state.map;
  if (state.input() != Stage::Input::kImages || map.metric || map.views.size() != map.frames.size() ||
      state.uses_filter() || std::ranges::any_of(map.recordings, &RecordingSpan::restored)) {
    throw InputError(origin, "cannot be used with a rig, depth, a filter, a robot's log or an earlier run",
                     "Give the images alone, with --sensors mono");
  }
  Settings& settings = state.settings;
  GivenFeatures given = is_in_memory ? features_for_map(options.given_matches, map, origin)
                                     : features_for_map(read_colmap_database(options.matches), map, origin);
  drop_masked_matches(state, given);
  settings.matches.given = std::make_shared<GivenFeatures>(std::move(given));
  settings.features.mode = "match";
  settings.close_loops = false;  // Places are recognised by descriptors.
}

std::optional<Trajectory> open_ground_truth(const RunOptions& options) {
  const std::vector<std::filesystem::path> first = recording_paths(options.inputs).front();
  if (is_run_folder(first[0])) {
    return options.ground_truth.empty() ? std::nullopt : std::optional(read_trajectory(options.ground_truth));
  }
  if (!options.ground_truth.empty()) return read_ground_truth(options.ground_truth, first, options.input);
  return first.size() == 1 ? find_ground_truth(first[0], options.input) : std::nullopt;
}

}  // namespace cairn
