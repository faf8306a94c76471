#include "io/models/nerf_transforms.h"

#include <nlohmann/json.hpp>

#include "base/json.h"
#include "io/models/ply.h"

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

}  // namespace

void write_nerf_scene(const std::filesystem::path& folder, const SparseModel& model, bool has_masks) {
  constexpr const char* kCloudName = "points.ply";
  // Readers prefer the values at the top, so these are there only if they hold for every frame.
  const bool shares_camera = model.cameras.size() == 1;
  Json scene{{"camera_model", "OPENCV"}, {"ply_file_path", kCloudName}};
  if (shares_camera) scene.update(nerf_intrinsics(model.cameras[0].camera.intrinsics));
  for (const SparseImage& image : model.images) {
    Json frame{{"file_path", "images/" + image.name},
               {"transform_matrix", nerf_matrix(model.cam_from_world(image).inverse())}};
    if (has_masks) frame["mask_path"] = "masks/" + image.name + ".png";
    if (!shares_camera) frame.update(nerf_intrinsics(model.intrinsics(image)));
    scene["frames"].push_back(std::move(frame));
  }
  write_ply(folder / kCloudName, cloud_of(model));
  write_json(folder / "transforms.json", scene);
}

}  // namespace cairn
