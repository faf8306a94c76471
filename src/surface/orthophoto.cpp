#include "surface/orthophoto.h"

#include "base/statistics.h"
#include "surface/rendering.h"

namespace cairn {
namespace {

double usual_texel_size(const TexturedMesh& textured) {
  double area = 0;
  double texels = 0;
  for (std::size_t i = 0; i < textured.texels.size(); ++i) {
    const auto& [a, b, c] = textured.texels[i];
    area += area_vector(textured.mesh, i).norm();
    texels += std::abs(doubled_area(a, b, c)) / 2;
  }
  return std::sqrt(area / std::max(1.0, texels));
}

}  // namespace

Orthophoto orthophoto_of(const TexturedMesh& textured) {
  constexpr double kMostPixels = 1e8;
  const PointCloud& mesh = textured.mesh;
  Eigen::AlignedBox2d box;
  for (const Vec3& position : mesh.positions) box.extend(position.head<2>());
  const double size = std::max(usual_texel_size(textured), std::sqrt(box.volume() / kMostPixels));
  const Eigen::Vector2i pixels = (box.sizes() / size).cast<int>().array() + 1;
  Orthophoto ortho{{box.min().x(), box.max().y()}, size, {pixels.x(), pixels.y()}, {pixels.x(), pixels.y()}};
  std::ranges::fill(ortho.heights.pixels, NAN);
  for (int i = 0; i < count_of(mesh.triangles); ++i) {
    std::array<Vec2f, 3> corners;
    Eigen::Vector3f heights;
    for (int k = 0; k < 3; ++k) {
      const Vec3& position = mesh.positions[mesh.triangles[i][k]];
      corners[k] = ((position.head<2>() - ortho.corner).array() * Eigen::Array2d(1, -1) / size - 0.5).cast<float>();
      heights[k] = static_cast<float>(position.z());
    }
    rasterise(corners, pixels.x(), pixels.y(), [&](int x, int y, const Eigen::Vector3f& weights) {
      if (ortho.heights.at(x, y) > heights.dot(weights)) return;
      ortho.heights.at(x, y) = heights.dot(weights);
      ortho.colours.at(x, y) = rounded_colour(colour_of_hit(textured, {i, 0, weights}));
    });
  }
  return ortho;
}

}  // namespace cairn
