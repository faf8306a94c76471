#include "io/models/nerf_transforms.h"

#include <nlohmann/json.hpp>

#include "base/json.h"
#include "base/statistics.h"
#include "io/models/ply.h"
#include "io/trajectories/pose_json.h"

namespace cairn {
namespace {

/// The first pixel's centre is at 0.5.
Json nerf_intrinsics(const Camera& camera) {
  return {{"w", camera.width},
          {"h", camera.height},
          {"fl_x", camera.fx},
          {"fl_y", camera.fy},
          {"cx", camera.cx + 0.5},
          {"cy", camera.cy + 0.5},
          {"camera_angle_x", 2 * std::atan(camera.width / (2 * camera.fx))},
          {"camera_angle_y", 2 * std::atan(camera.height / (2 * camera.fy))}};
}

/// The camera has OpenGL's axes: x right, y up, z backwards.
Json nerf_matrix(const Rigid3& world_from_cam) {
  const Mat3 axes = world_from_cam.rotation.toRotationMatrix();
  Json rows = Json::array();
  for (int row = 0; row < 3; ++row)
    rows.push_back({axes(row, 0), -axes(row, 1), -axes(row, 2), world_from_cam.translation[row]});
  rows.push_back({0.0, 0.0, 0.0, 1.0});
  return rows;
}

/// Instant NGP maps a point to scale * point + offset. It has most detail in the unit cube, and sees nothing outside a
/// cube of side aabb_scale, a power of two, around that.
Json instant_ngp_volume(const SparseModel& model) {
  constexpr double kShareInUnitCube = 0.75;
  constexpr double kShareInVolume = 0.99;
  constexpr int kLargestSide = 128;
  std::vector<Vec3> places = cloud_of(model).positions;
  if (places.empty()) {
    for (const SparseImage& image : model.images) places.push_back(model.cam_from_world(image).centre());
  }
  std::vector<double> values(places.size());
  Vec3 centre;
  for (int axis = 0; axis < 3; ++axis) {
    std::ranges::transform(places, values.begin(), [&](const Vec3& place) { return place[axis]; });
    centre[axis] = median(values);
  }
  const auto side_to_hold = [&](const Vec3& place) { return 2 * (place - centre).lpNorm<Eigen::Infinity>(); };
  std::ranges::transform(places, values.begin(), side_to_hold);
  double outer = quantile(values, kShareInVolume);
  for (const SparseImage& image : model.images)
    outer = std::max(outer, side_to_hold(model.cam_from_world(image).centre()));
  const double inner = outer > 0 ? std::max(quantile(values, kShareInUnitCube), outer / kLargestSide) : 1;
  int side = 1;
  while (side < kLargestSide && side * inner < outer) side *= 2;
  return {{"aabb_scale", side}, {"scale", 1 / inner}, {"offset", xyz_json(Vec3::Constant(0.5) - centre / inner)}};
}

}  // namespace

void write_nerf_scene(const std::filesystem::path& folder, const SparseModel& model, bool has_masks, bool has_depths) {
  constexpr const char* kCloudName = "points.ply";
  // Readers prefer the values at the top, so these are there only if they hold for every frame.
  const bool shares_camera = model.cameras.size() == 1;
  Json scene{{"camera_model", "OPENCV"}, {"ply_file_path", kCloudName}};
  scene.update(instant_ngp_volume(model));
  if (shares_camera) scene.update(nerf_intrinsics(model.cameras[0].camera.intrinsics));
  for (const SparseImage& image : model.images) {
    Json frame{{"file_path", "images/" + image.name},
               {"transform_matrix", nerf_matrix(model.cam_from_world(image).inverse())}};
    if (has_masks) frame["mask_path"] = "masks/" + image.name + ".png";
    if (has_depths)
      frame.update({{"depth_file_path", "depths/" + image.name + ".png"},
                    {"normal_file_path", "normals/" + image.name + ".png"}});
    if (!shares_camera) frame.update(nerf_intrinsics(model.intrinsics(image)));
    scene["frames"].push_back(std::move(frame));
  }
  write_ply(folder / kCloudName, cloud_of(model));
  write_json(folder / "transforms.json", scene);
}

}  // namespace cairn
