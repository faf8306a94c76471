#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/call.h"
#include "api/conversions.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/models/clouds/cloud_reader.h"
#include "io/text/json_file.h"
#include "io/trajectories/covariance_file.h"
#include "io/trajectories/trajectory_file.h"
#include "pipelines/run/saved_run.h"
#include "scene/map_queries.h"

namespace cairn::api {
namespace {

std::vector<Point> public_points(const PointCloud& cloud) {
  std::vector<Point> points(cloud.positions.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    Vec3::Map(points[i].position.data()) = cloud.positions[i];
    if (!cloud.colours.empty()) points[i].rgb = cloud.colours[i];
  }
  return points;
}

std::vector<Covariance> public_covariances(const std::filesystem::path& folder) {
  std::vector<Covariance> covariances;
  for (const StampedCovariance& own : covariances_in_folder(folder))
    Mat6::Map(covariances.emplace_back(Covariance{own.time_ns}).matrix.data()) = own.covariance;
  return covariances;
}

Model public_model(const Map& map, int piece) {
  Model model;
  for (int recording = 0; recording < count_of(map.recordings) && model.trajectory.empty(); ++recording) {
    for (const StampedPose& pose : trajectory_of(map, piece, recording).poses) {
      model.trajectory.push_back(public_pose(pose.time_ns, pose.world_from_cam));
    }
  }
  std::vector<std::size_t> image_of_view(map.views.size());
  for (int index = 0; index < count_of(map.views); ++index) {
    const Frame& frame = map.frame_of(index);
    if (frame.piece != piece) continue;
    image_of_view[index] = model.images.size();
    model.images.push_back({.name = map.views[index].name,
                            .input = static_cast<std::size_t>(frame.recording),
                            .camera = static_cast<std::size_t>(map.views[index].camera),
                            .pose = public_pose(frame.time_ns, map.cam_from_world(index).inverse())});
  }
  model.points = public_points(cloud_of(map, piece));
  std::size_t point = 0;
  for (const Track& track : map.tracks) {
    if (!is_in_cloud(track, piece)) continue;
    for (const cairn::Observation& seen : track.observations) {
      const Vec2f& pixel = map.keypoint(seen).pixel;
      if (seen.inlier) model.observations.push_back({point, image_of_view[seen.view], {pixel.x(), pixel.y()}});
    }
    ++point;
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
  if (!result.models.empty()) result.models[0].covariances = public_covariances(folder);
  return result;
}

}  // namespace

Result load(const std::filesystem::path& run_folder) {
  Result result;
  serve({}, [&] { result = read_result(run_folder); });
  return result;
}

std::vector<Pose> read_trajectory(const std::filesystem::path& path) {
  std::vector<Pose> poses;
  serve({}, [&] {
    for (const StampedPose& pose : cairn::read_trajectory(path).poses)
      poses.push_back(public_pose(pose.time_ns, pose.world_from_cam));
  });
  return poses;
}

std::optional<Mesh> load_dense(const std::filesystem::path& run_folder) {
  std::optional<Mesh> mesh;
  serve({}, [&] {
    if (!is_run_folder(run_folder)) load_run_map(run_folder);  // Says what is wrong with it.
    if (!is_present(run_folder / "mesh.ply")) return;
    PointCloud cloud = read_cloud(run_folder / "mesh.ply");
    mesh = Mesh{public_points(cloud), std::move(cloud.triangles)};
  });
  return mesh;
}

}  // namespace cairn::api
