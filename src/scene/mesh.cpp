#include "scene/mesh.h"

#include <algorithm>
#include <cmath>

namespace cairn {

double surface_area(const PointCloud& mesh) {
  double area = 0;
  for (std::size_t i = 0; i < mesh.triangles.size(); ++i) area += area_vector(mesh, i).norm();
  return area;
}

std::vector<Eigen::Vector3f> vertex_normals(const PointCloud& mesh) {
  std::vector<Eigen::Vector3f> normals(mesh.positions.size(), Eigen::Vector3f::Zero());
  for (std::size_t i = 0; i < mesh.triangles.size(); ++i) {
    const Eigen::Vector3f area = area_vector(mesh, i).cast<float>();
    for (const int corner : mesh.triangles[i]) normals[corner] += area;
  }
  for (Eigen::Vector3f& normal : normals)
    normal = normal.isZero(0) ? Eigen::Vector3f::UnitZ() : normal.stableNormalized();
  return normals;
}

std::vector<std::array<int, 3>> neighbouring_triangles(const PointCloud& mesh) {
  std::vector<std::pair<std::uint64_t, std::size_t>> edges;  // Both ends, and three times the triangle plus the corner.
  edges.reserve(3 * mesh.triangles.size());
  for (const std::array<int, 3>& corners : mesh.triangles) {
    for (int i = 0; i < 3; ++i) {
      const auto [low, high] = std::minmax(corners[i], corners[(i + 1) % 3]);
      edges.emplace_back(static_cast<std::uint64_t>(low) << 32 | high, edges.size());
    }
  }
  std::ranges::sort(edges);
  std::vector<std::array<int, 3>> neighbours(mesh.triangles.size(), {-1, -1, -1});
  for (std::size_t first = 0, end = 0; first < edges.size(); first = end) {
    while (end < edges.size() && edges[end].first == edges[first].first) ++end;
    if (end - first != 2) continue;
    const std::size_t a = edges[first].second;
    const std::size_t b = edges[first + 1].second;
    neighbours[a / 3][a % 3] = static_cast<int>(b / 3);
    neighbours[b / 3][b % 3] = static_cast<int>(a / 3);
  }
  return neighbours;
}

PointCloud without_triangles(const PointCloud& mesh, const std::vector<bool>& is_dropped) {
  PointCloud kept;
  std::vector<int> renumbered(mesh.positions.size(), -1);
  for (std::size_t i = 0; i < mesh.triangles.size(); ++i) {
    if (is_dropped[i]) continue;
    for (int& corner : kept.triangles.emplace_back(mesh.triangles[i])) {
      if (renumbered[corner] < 0) {
        renumbered[corner] = static_cast<int>(kept.positions.size());
        kept.positions.push_back(mesh.positions[corner]);
      }
      corner = renumbered[corner];
    }
  }
  return kept;
}

Eigen::Vector3f colour_at(const ColourImage& image, const Vec2f& pixel) {
  const Vec2f within = pixel.cwiseMax(0).cwiseMin(Vec2f(image.width - 1, image.height - 1));
  const int x = static_cast<int>(within.x());
  const int y = static_cast<int>(within.y());
  const auto at = [&](int column, int row) {
    const Rgb& colour = image.at(std::min(column, image.width - 1), std::min(row, image.height - 1));
    return Eigen::Vector3f(colour[0], colour[1], colour[2]);
  };
  const Vec2f share = within - Vec2f(x, y);
  const auto along_row = [&](int row) -> Eigen::Vector3f {
    return (1 - share.x()) * at(x, row) + share.x() * at(x + 1, row);
  };
  return (1 - share.y()) * along_row(y) + share.y() * along_row(y + 1);
}

Rgb rounded_colour(const Eigen::Vector3f& colour) {
  const Eigen::Vector3<std::uint8_t> bytes = (colour.array() + 0.5F).max(0).min(255).cast<std::uint8_t>();
  return {bytes[0], bytes[1], bytes[2]};
}

}  // namespace cairn
