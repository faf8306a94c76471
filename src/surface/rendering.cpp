#include "surface/rendering.h"

namespace cairn {

ProjectedPoints projected_points(const PointCloud& mesh, const Camera& camera, const Rigid3& cam_from_world) {
  const Mat3 rotation = cam_from_world.rotation.toRotationMatrix();
  ProjectedPoints points(mesh.positions.size(), Eigen::Vector3f::Constant(NAN));
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3 point = rotation * mesh.positions[i] + cam_from_world.translation;
    if (const std::optional<Vec2> pixel = camera.project(point))
      points[i] = Vec3(pixel->x(), pixel->y(), point.norm()).cast<float>();
  }
  return points;
}

std::optional<std::array<Vec2f, 3>> projected_triangle(const ProjectedPoints& points, const std::array<int, 3>& corners,
                                                       int width) {
  constexpr float kWidestShare = 0.75;
  std::array<Vec2f, 3> pixels;
  for (int i = 0; i < 3; ++i) {
    if (!(std::abs(points[corners[i]].x() - points[corners[(i + 1) % 3]].x()) < kWidestShare * width))
      return std::nullopt;
    pixels[i] = points[corners[i]].head<2>();
  }
  return pixels;
}

Image<MeshHit> render_hits(const PointCloud& mesh, const ProjectedPoints& points, int width, int height) {
  Image<MeshHit> hits(width, height);
  for (std::size_t i = 0; i < mesh.triangles.size(); ++i) {
    const auto& [a, b, c] = mesh.triangles[i];
    const std::optional<std::array<Vec2f, 3>> pixels = projected_triangle(points, mesh.triangles[i], width);
    if (!pixels) continue;
    const Eigen::Vector3f distances(points[a].z(), points[b].z(), points[c].z());
    rasterise(*pixels, width, height, [&](int x, int y, const Eigen::Vector3f& in_image) {
      const Eigen::Vector3f weights = in_image.cwiseQuotient(distances);
      const float distance = 1 / weights.sum();
      if (distance < hits.at(x, y).distance) hits.at(x, y) = {static_cast<int>(i), distance, distance * weights};
    });
  }
  return hits;
}

Eigen::Vector3f colour_of_hit(const TexturedMesh& textured, const MeshHit& hit) {
  const auto& [a, b, c] = textured.texels[hit.triangle];
  return colour_at(textured.atlas, hit.weights[0] * a + hit.weights[1] * b + hit.weights[2] * c);
}

}  // namespace cairn
