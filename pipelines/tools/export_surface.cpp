#include "pipelines/tools/export_surface.h"

#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "io/images/image_file.h"
#include "io/images/map_images.h"
#include "io/models/clouds/cloud_reader.h"
#include "io/models/textured_files.h"
#include "io/survey/geotiff.h"
#include "io/text/json_file.h"
#include "io/text/new_output.h"
#include "pipelines/run/map_texture.h"
#include "pipelines/run/saved_run.h"
#include "scene/map_queries.h"
#include "scene/upright.h"
#include "surface/atlas.h"
#include "surface/closing.h"
#include "surface/orthophoto.h"
#include "surface/rendering.h"

namespace cairn {
namespace {

/// Phones and browsers take a texture of this side.
constexpr int kMeshTextureSidePx = 4096;
constexpr int kOrthoTextureSidePx = 8192;

TexturedMesh textured_mesh_of(const Map& map, const ExportOptions& options, std::span<const Recording> recordings,
                              int usual_side_px) {
  ClosingOptions closing{.watertight = options.watertight};
  if (options.triangles > 0) closing.triangles = options.triangles;
  MapImages images(recordings);
  TexturedMesh textured =
      textured_mesh(closed_mesh(dense_mesh_of(options), closing), texture_views_of(map, images),
                    options.texture_size > 0 ? options.texture_size : usual_side_px, !options.watertight);
  if (textured.mesh.triangles.empty())
    throw ReconstructionError("The dense model is too patchy for a surface. Add views that overlap more.");
  return textured;
}

bool has_z_up(const Json& summary) {
  const Json from = json_at(summary, "/placement/place_from");
  return from == "gps" || from == "positions" || from == "control" ||
         json_at(summary, "/inertial/gravity_aligned") == true;
}

Vec3 up_of_run(const Map& map, const Json& summary, std::span<const Recording> recordings) {
  if (has_z_up(summary)) return Vec3::UnitZ();
  std::vector<int> orientations;
  for (const Recording& recording : recordings) {
    for (const FrameSource& frame : recording.frames) orientations.push_back(frame.images[0].exif_orientation);
  }
  return likely_up(map, frames_of_piece(map, 0), orientations);
}

void require_dense_mesh(const ExportOptions& options) {
  if (options.model != 0)
    throw InputError("--model", "has no dense model, which only the main one gets", "Leave it out");
  if (!is_plain_file(options.run / "mesh.ply"))
    throw InputError(options.run, "has no dense model",
                     "Repeat its cairn run with --dense and the same output; the earlier stages are reused");
}

}  // namespace

PointCloud dense_mesh_of(const ExportOptions& options) {
  require_dense_mesh(options);
  return read_cloud(options.run / "mesh.ply");
}

std::string export_textured_mesh(const Map& map, const ExportOptions& options) {
  require_dense_mesh(options);
  const bool is_obj = options.format == "obj";
  if (is_obj) std::ranges::for_each(companions_of_obj(options.output), require_vacant_file);
  const std::vector<Recording> recordings = reopen_recordings(options.run);
  const TexturedMesh textured = textured_mesh_of(map, options, recordings, kMeshTextureSidePx);
  std::string text = fmt::format("triangles: {}\ntexture: {} x {}\n", textured.mesh.triangles.size(),
                                 textured.atlas.width, textured.atlas.height);
  if (is_obj) {
    write_obj(options.output, textured);
    return text;
  }
  const Vec3 offset =
      write_glb(options.output, textured, up_of_run(map, json_object_in(options.run / "summary.json"), recordings));
  return offset.isZero() ? text : text + fmt::format("subtracted from every position: {}\n", fmt::join(offset, " "));
}

std::string export_orthophoto(const Map& map, const ExportOptions& options) {
  require_dense_mesh(options);
  const Json summary = json_object_in(options.run / "summary.json");
  if (!has_z_up(summary))
    throw InputError(options.run, "does not know which way is up", "Run it with GPS, --positions, --control or an IMU");
  const Orthophoto ortho =
      orthophoto_of(textured_mesh_of(map, options, reopen_recordings(options.run), kOrthoTextureSidePx));
  MapPlace place{ortho.corner, ortho.pixel_size, {}};
  if (const Json origin = json_at(summary, "/placement/east_north_up_origin"); origin.is_object())
    place.origin =
        GpsFix{origin.value("latitude_deg", 0.0), origin.value("longitude_deg", 0.0), origin.value("altitude_m", 0.0)};
  Raster colours(ortho.colours.width, ortho.colours.height, 4, 1);
  Raster heights(ortho.colours.width, ortho.colours.height, 1, sizeof(float));
  for (std::size_t i = 0; i < ortho.heights.pixels.size(); ++i) {
    const auto height_m = static_cast<float>(ortho.heights.pixels[i] + place.origin.value_or(GpsFix{}).altitude_m);
    std::memcpy(&heights.bytes[4 * i], &height_m, sizeof(height_m));
    std::ranges::copy(ortho.colours.pixels[i], &colours.bytes[4 * i]);
    colours.bytes[4 * i + 3] = std::isnan(height_m) ? 0 : 255;
  }
  write_geotiff(options.output / "orthophoto.tif", std::move(colours), place);
  write_geotiff(options.output / "heights.tif", std::move(heights), place);
  return fmt::format("pixels: {} x {}\npixel size: {:.4g}\n", ortho.colours.width, ortho.colours.height,
                     ortho.pixel_size);
}

void write_depths_and_normals(const std::filesystem::path& folder, const SparseModel& model, PointCloud dense) {
  constexpr double kStepsPerUnit = 1000;
  constexpr std::size_t kImagesAtOnce = 4;
  dense.normals = vertex_normals(dense);
  parallel_for_bounded(model.images.size(), kImagesAtOnce, [&](std::size_t index) {
    const SparseImage& image = model.images[index];
    const Camera& camera = model.intrinsics(image);
    const Rigid3 cam_from_world = model.cam_from_world(image);
    const Image<MeshHit> hits =
        render_hits(dense, projected_points(dense, camera, cam_from_world), camera.width, camera.height);
    Image<std::uint16_t> depths(camera.width, camera.height);
    ColourImage normals(camera.width, camera.height);
    for (std::size_t i = 0; i < hits.pixels.size(); ++i) {
      const auto& [triangle, distance, weights] = hits.pixels[i];
      if (triangle < 0) continue;
      Vec3 point = Vec3::Zero();
      Vec3 normal = Vec3::Zero();
      for (int k = 0; k < 3; ++k) {
        point += weights[k] * (cam_from_world * dense.positions[dense.triangles[triangle][k]]);
        normal += weights[k] * dense.normals[dense.triangles[triangle][k]].cast<double>();
      }
      normal = cam_from_world.rotation * normal.normalized();
      // The back of a surface shows only through a hole in a nearer one.
      if (normal.dot(point) > 0 || kStepsPerUnit * point.z() >= 0xffff) continue;
      depths.pixels[i] = static_cast<std::uint16_t>(std::lround(kStepsPerUnit * point.z()));
      normals.pixels[i] = rounded_colour((127.5 * (normal.array() + 1)).cast<float>());
    }
    write_image(folder / "depths" / (image.name + ".png"), depths);
    write_image(folder / "normals" / (image.name + ".png"), normals);
  });
}

}  // namespace cairn
