#pragma once

#include "scene/point_cloud.h"

namespace cairn {

struct TexturedMesh {
  PointCloud mesh;
  /// For each corner of each triangle, in the atlas's pixels. The first pixel's centre is at (0, 0).
  std::vector<std::array<Vec2f, 3>> texels;
  ColourImage atlas;
};

/// Along the normal, and as long as the triangle's area.
inline Vec3 area_vector(const PointCloud& mesh, std::size_t triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  return (mesh.positions[b] - mesh.positions[a]).cross(mesh.positions[c] - mesh.positions[a]) / 2;
}

double surface_area(const PointCloud& mesh);

/// Of unit length, from the triangles around each point.
std::vector<Eigen::Vector3f> vertex_normals(const PointCloud& mesh);

/// For each triangle, the one across the edge from its corner i to the next; -1 where there is none, or several.
std::vector<std::array<int, 3>> neighbouring_triangles(const PointCloud& mesh);

/// The positions and triangles that remain without those marked.
PointCloud without_triangles(const PointCloud& mesh, const std::vector<bool>& is_dropped);

/// A colour between pixels. The border repeats outwards.
Eigen::Vector3f colour_at(const ColourImage& image, const Vec2f& pixel);
Rgb rounded_colour(const Eigen::Vector3f& colour);

}  // namespace cairn
