#include "pipelines/report/mesh_preview.h"

#include "io/images/image_file.h"
#include "pipelines/run/map_texture.h"
#include "surface/atlas.h"
#include "surface/clustering.h"

namespace cairn {

MeshPreview mesh_preview_of(const PointCloud& dense, const Map& map, MapImages& images) {
  constexpr int kMostPoints = 30'000;
  constexpr int kAtlasSidePx = 2048;
  constexpr int kQuality = 70;
  PointCloud light = clustered_mesh(dense, kMostPoints);
  if (light.triangles.empty()) return {};
  TexturedMesh textured = textured_mesh(std::move(light), texture_views_of(map, images), kAtlasSidePx, true);
  MeshPreview preview{std::move(textured.mesh), {}, jpeg_of(textured.atlas, kQuality)};
  for (const std::array<Vec2f, 3>& corners : textured.texels) {
    for (const Vec2f& texel : corners) {
      for (const float along : texel)
        preview.places.push_back(std::lround(0xffff * std::clamp((along + 0.5) / textured.atlas.width, 0.0, 1.0)));
    }
  }
  return preview;
}

}  // namespace cairn
