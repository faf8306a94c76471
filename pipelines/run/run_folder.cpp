#include "pipelines/run/run_folder.h"

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "base/version.h"
#include "io/calibration/calibration_file.h"
#include "io/models/ply.h"
#include "io/trajectories/pose_json.h"
#include "io/trajectories/pose_rows.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// Absolute, or from the run folder if it lies in there: the manifest must not depend on where that is.
std::string manifest_path(const fs::path& path, const fs::path& folder) {
  if (path.empty() || !fs::exists(path)) return path;
  const fs::path full = fs::weakly_canonical(fs::absolute(path));
  return lies_within(path, folder) ? full.lexically_relative(fs::weakly_canonical(fs::absolute(folder))) : full;
}

Json cameras_json(const Map& map) {
  Json cameras = Json::array();
  for (const RigCamera& camera : map.cameras) cameras.push_back(to_json(camera));
  Json images = Json::array();
  for (int index = 0; index < count_of(map.views); ++index) {
    const View& view = map.views[index];
    const Frame& frame = map.frames[view.frame];
    if (!frame.posed()) continue;
    const auto [rotation, position] = map.cam_from_world(index).inverse();
    images.push_back({{"name", view.name},
                      {"time", to_seconds(frame.time_ns)},
                      {"time_ns", frame.time_ns},
                      {"camera", view.camera},
                      {"frame", view.frame},
                      {"input", frame.recording + 1},
                      {"model", frame.piece},
                      {"keyframe", frame.is_keyframe},
                      {"position", xyz_json(position)},
                      {"quaternion_xyzw", xyzw_json(rotation)}});
  }
  return {{"format_version", kRunFormatVersion}, {"cameras", cameras}, {"images", images}};
}

}  // namespace

void check_output_place(const RunOptions& options) {
  for (const fs::path& input : options.inputs) refuse_output_within(options.output, input);
}

void check_room_for_run(const RunOptions& options, const RunState& state, const Inventory& inventory) {
  const auto is_taken = [&](const Stage& stage) { return stage.applies(state); };
  for (const std::string& name : run_files_in(options.output, is_taken)) inventory.require_room_for(name);
  inventory.require_room_for(features_stage().folder() / kMapName);  // Its folders may be links or files.
  std::vector<fs::path> read{options.inputs};
  read.insert(read.end(), {options.ground_truth, options.config, options.anchors.poses, options.anchors.positions,
                           options.anchors.control, options.matches});
  for (const Recording& recording : state.recordings)
    read.insert(read.end(), recording.other_files.begin(), recording.other_files.end());
  for (const fs::path& path : read) {
    if (!path.empty() && lies_within(path, options.output) && inventory.lists(path))
      throw InputError(path, "is read by this run, which would also replace it", "Choose another output folder");
  }
}

Json manifest_json(const RunOptions& options, const RunState& state, std::span<const RecordingHashes> hashes) {
  const auto place = [&](const fs::path& path) { return manifest_path(path, options.output); };
  Json paths = Json::array();
  for (const fs::path& input : options.inputs) paths.push_back(place(input));
  Json recordings = Json::array();
  for (const Recording& recording : state.recordings) {
    recordings.push_back(
        {{"layout", recording.layout}, {"frames", recording.frames.size()}, {"xxh3", hashes[recordings.size()].whole}});
  }
  const InputOptions& input = options.input;
  return {{"format_version", kRunFormatVersion},
          {"program", "cairn"},
          {"program_version", program_version()},
          {"inputs", paths},
          {"recordings", recordings},
          {"options",
           {{"calib", place(input.calibration)},
            {"sensors", input.sensors},
            {"frames", input.frames},
            {"imu", place(input.imu_file)},
            {"imu_calib", place(input.imu_calibration)},
            {"depth_scale", input.depth_units_per_m},
            {"masks", place(input.masks)},
            {"topics", input.topics},
            {"matches", place(options.matches)},
            {"groundtruth", place(options.ground_truth)},
            {"poses", place(options.anchors.poses)},
            {"positions", place(options.anchors.positions)},
            {"distance", options.anchors.distance},
            {"control", place(options.anchors.control)},
            {"markers", options.anchors.markers},
            {"no_gps", options.anchors.no_gps},
            {"until", options.until}}},
          {"seed", options.seed},
          {"settings", to_json(state.settings)}};
}

void write_model(const fs::path& folder, const Map& map, int piece) {
  bool has_main_trajectory = false;
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    const Trajectory trajectory = trajectory_of(map, piece, recording);
    if (trajectory.poses.empty()) continue;
    if (!std::exchange(has_main_trajectory, true)) write_tum(folder / "trajectory.txt", trajectory);
    if (map.recordings.size() > 1)
      write_tum(folder / "trajectories" / (std::to_string(recording + 1) + ".txt"), trajectory);
  }
  write_ply(folder / "points.ply", cloud_of(map, piece));
}

void write_final_models(const fs::path& folder, const Map& map, bool has_cameras) {
  for (int piece = 0; piece < piece_count(map); ++piece) {
    write_model(piece == 0 ? folder : folder / "models" / std::to_string(piece), map, piece);
  }
  if (has_cameras) write_json(folder / "cameras.json", cameras_json(map));
}

}  // namespace cairn
