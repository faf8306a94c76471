#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/call.h"
#include "base/error.h"
#include "base/statistics.h"
#include "io/text/json_file.h"
#include "pipelines/run/run.h"
#include "pipelines/run/saved_run.h"
#include "scene/map_queries.h"

namespace cairn::api {
namespace {

/// What the command line's parser would refuse.
void check_run_options(const RunOptions& options) {
  if (options.inputs.empty()) throw InputError("inputs is empty. Name a folder, a video or images.");
  if (options.output.empty()) throw InputError("output is empty. Name the run folder to fill.");
  const std::vector<std::string> stages = stage_names();
  if (!options.until.empty() && std::ranges::find(stages, options.until) == stages.end()) {
    throw InputError(fmt::format("until is \"{}\". Choose one of {}.", options.until, fmt::join(stages, ", ")));
  }
  if (const double units = options.depth_units_per_m.value_or(1);
      std::isnan(units) || units < kMinDepthUnitsPerM || units > kMaxDepthUnitsPerM) {
    throw InputError(
        fmt::format("depth_units_per_m is {}. Give {} to {}.", units, kMinDepthUnitsPerM, kMaxDepthUnitsPerM));
  }
}

cairn::RunOptions internal_run_options(const RunOptions& given) {
  cairn::RunOptions options;
  options.inputs = given.inputs;
  options.output = given.output;
  options.input.calibration = given.calibration;
  options.input.sensors = given.sensors;
  options.input.frames = given.frames;
  options.input.imu_file = given.imu;
  options.input.imu_calibration = given.imu_calibration;
  options.input.depth_units_per_m = given.depth_units_per_m.value_or(0);
  options.input.masks = given.masks;
  options.input.topics = given.topics;
  options.anchors.poses = given.poses;
  options.anchors.positions = given.positions;
  options.anchors.distance = given.distance;
  options.anchors.control = given.control;
  options.anchors.markers = given.markers;
  options.anchors.no_gps = !given.gps;
  options.ground_truth = given.ground_truth;
  options.no_loops = !given.loops;
  options.dense = given.dense;
  options.until = given.until;
  options.config = given.config;
  options.assignments = given.settings;
  options.seed = given.seed;
  return options;
}

Pose public_pose(std::int64_t time_ns, const Rigid3& world_from_cam) {
  const auto& [rotation, position] = world_from_cam;
  return {
      time_ns, {position.x(), position.y(), position.z()}, {rotation.x(), rotation.y(), rotation.z(), rotation.w()}};
}

Camera public_camera(const cairn::Camera& camera) {
  return {.model = std::string(camera_model_name(camera.model)),
          .width = camera.width,
          .height = camera.height,
          .fx = camera.fx,
          .fy = camera.fy,
          .cx = camera.cx,
          .cy = camera.cy,
          .distortion = {camera.distortion.begin(), camera.distortion.begin() + distortion_count(camera.model)}};
}

Model public_model(const Map& map, int piece) {
  Model model;
  for (int recording = 0; recording < count_of(map.recordings) && model.trajectory.empty(); ++recording) {
    for (const StampedPose& pose : trajectory_of(map, piece, recording).poses) {
      model.trajectory.push_back(public_pose(pose.time_ns, pose.world_from_cam));
    }
  }
  for (int index = 0; index < count_of(map.views); ++index) {
    const Frame& frame = map.frame_of(index);
    if (frame.piece != piece) continue;
    model.images.push_back({.name = map.views[index].name,
                            .input = static_cast<std::size_t>(frame.recording),
                            .camera = static_cast<std::size_t>(map.views[index].camera),
                            .pose = public_pose(frame.time_ns, map.cam_from_world(index).inverse())});
  }
  const PointCloud cloud = cloud_of(map, piece);
  for (std::size_t i = 0; i < cloud.positions.size(); ++i) {
    const Vec3& position = cloud.positions[i];
    model.points.push_back({{position.x(), position.y(), position.z()}, cloud.colours[i]});
  }
  return model;
}

Result read_summary(const std::filesystem::path& file) {
  if (!std::filesystem::exists(file)) {
    throw cairn::InputError(file.parent_path(), "holds a run that has not ended", "Wait for it, or run it again");
  }
  const Json summary = read_json(file);
  try {
    Result result;
    summary.at("verdict").get_to(result.verdict);
    summary.at("reasons").get_to(result.reasons);
    summary.at("warnings").get_to(result.warnings);
    summary.at("frames").get_to(result.frames);
    result.in_metres = summary.at("units") == "metres";
    for (const Json& frame : summary.at("left_out")) result.left_out.push_back({frame.at("name"), frame.at("reason")});
    return result;
  } catch (const Json::exception& error) {
    throw cairn::InputError(file, fmt::format("is damaged ({})", error.what()), "Run it again");
  }
}

Result read_result(const std::filesystem::path& folder) {
  Result result;
  if (is_run_folder(folder)) result = read_summary(folder / "summary.json");
  if (result.verdict == "failed") return result;
  const Map map = load_run_map(folder);  // Says what is wrong with any other folder.
  for (const RigCamera& camera : map.cameras) result.cameras.push_back(public_camera(camera.intrinsics));
  for (int piece = 0; piece < piece_count(map); ++piece) result.models.push_back(public_model(map, piece));
  return result;
}

}  // namespace

Result run(const RunOptions& options) {
  check_run_options(options);
  Result result;
  call(options.threads, options.log, [&] {
    run_reconstruction(internal_run_options(options));
    result = read_result(options.output);
  });
  return result;
}

Result load(const std::filesystem::path& run_folder) {
  Result result;
  with_public_errors([&] { result = read_result(run_folder); });
  return result;
}

}  // namespace cairn::api
