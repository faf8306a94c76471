#include "surface/closing.h"

#include <map>
#include <queue>
#include <unordered_map>

#include "base/statistics.h"
#include "scene/mesh.h"
#include "surface/open3d.h"

namespace cairn {
namespace {

/// One point with its normal for each cell that has any, in the order of the first point in each.
PointCloud thinned_to_cells(const PointCloud& cloud, double cell) {
  constexpr int kBitsAnAxis = 21;
  PointCloud thin;
  std::vector<int> counts;
  std::unordered_map<std::uint64_t, int> place_of_cell;
  for (std::size_t i = 0; i < cloud.positions.size(); ++i) {
    std::uint64_t key = 0;
    for (const double steps : Vec3((cloud.positions[i] - cloud.positions[0]) / cell))
      key = key << kBitsAnAxis | (std::llround(steps) & ((1 << kBitsAnAxis) - 1));
    const auto [entry, is_new] = place_of_cell.try_emplace(key, count_of(counts));
    if (is_new) {
      thin.positions.push_back(cloud.positions[i]);
      thin.normals.push_back(cloud.normals[i]);
      counts.push_back(1);
      continue;
    }
    const int place = entry->second;
    thin.positions[place] += (cloud.positions[i] - thin.positions[place]) / ++counts[place];
    thin.normals[place] += cloud.normals[i];
  }
  // Both sides of a thin sheet may cancel.
  for (Eigen::Vector3f& normal : thin.normals)
    normal = normal.isZero() ? Eigen::Vector3f::UnitZ() : normal.normalized();
  return thin;
}

/// Along the mesh's edges, from the points that start at zero, as far as `reach`.
void spread_distances(const PointCloud& mesh, double reach, std::vector<double>& distances) {
  std::vector<std::vector<int>> around(mesh.positions.size());
  for (const std::array<int, 3>& corners : mesh.triangles) {
    for (int i = 0; i < 3; ++i) around[corners[i]].push_back(corners[(i + 1) % 3]);
  }
  std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>> front;
  for (int point = 0; point < count_of(distances); ++point) {
    if (distances[point] == 0) front.emplace(0, point);
  }
  while (!front.empty() && front.top().first < reach) {
    const auto [distance, point] = front.top();
    front.pop();
    for (const int next : around[point]) {
      const double further = distance + (mesh.positions[next] - mesh.positions[point]).norm();
      if (further < distances[next]) front.emplace(distances[next] = further, next);
    }
  }
}

/// A morphological closing of the measured part: what lies off it goes, unless no disc of `hole_radius` fits there.
PointCloud trimmed(const PointCloud& mesh, std::span<const Vec3> measured, double cell, double hole_radius) {
  constexpr double kOnSurfaceCells = 1.25;
  constexpr double kEdgesPerLength = 1.3;  // A way along edges zigzags.
  const std::vector<double> off = open3d_calls().distances(mesh.positions, measured);
  std::vector<double> from_open(off.size());
  std::ranges::transform(off, from_open.begin(),
                         [&](double distance) { return distance > hole_radius ? 0 : INFINITY; });
  const std::vector<std::array<int, 3>> neighbours = neighbouring_triangles(mesh);
  for (std::size_t i = 0; i < 3 * neighbours.size(); ++i) {
    if (neighbours[i / 3][i % 3] < 0) from_open[mesh.triangles[i / 3][i % 3]] = 0;
  }
  spread_distances(mesh, kEdgesPerLength * hole_radius, from_open);
  const auto is_invented = [&](int point) {
    return off[point] > kOnSurfaceCells * cell && from_open[point] < kEdgesPerLength * hole_radius;
  };
  std::vector<bool> is_dropped(mesh.triangles.size());
  for (std::size_t i = 0; i < is_dropped.size(); ++i)
    is_dropped[i] = std::ranges::any_of(mesh.triangles[i], is_invented);
  return without_triangles(mesh, is_dropped);
}

/// An open scene's surface runs to the edge of the grid. Each rim gets a fan of triangles about its middle.
void cap_rims(PointCloud& mesh) {
  std::map<std::pair<int, int>, int> excess;  // Of an edge's uses from the lower point to the higher, over those back.
  for (const std::array<int, 3>& corners : mesh.triangles) {
    for (int i = 0; i < 3; ++i)
      excess[std::minmax(corners[i], corners[(i + 1) % 3])] += corners[i] < corners[(i + 1) % 3] ? 1 : -1;
  }
  std::multimap<int, int> rim;
  for (const auto& [ends, count] : excess) {
    for (int i = 0; i < std::abs(count); ++i)
      count > 0 ? rim.emplace(ends.first, ends.second) : rim.emplace(ends.second, ends.first);
  }
  while (!rim.empty()) {
    Vec3 sum = Vec3::Zero();
    int count = 0;
    for (auto edge = rim.begin(); edge != rim.end(); ++count) {
      const auto [from, to] = *edge;
      mesh.triangles.push_back({to, from, count_of(mesh.positions)});
      sum += mesh.positions[from];
      rim.erase(edge);
      edge = rim.find(to);
    }
    mesh.positions.emplace_back(sum / count);
  }
}

}  // namespace

PointCloud closed_mesh(PointCloud dense, const ClosingOptions& options) {
  constexpr double kTrianglesPerCell = 2.7;  // Marching cubes makes about this many for a cell's area of surface.
  constexpr double kSurplus = 1.75;          // Decimation then spends the triangles where the surface bends.
  constexpr double kHoleShare = 0.03;        // Of the side of a square of the surface's area: the radius of a hole.
  constexpr double kLeastHoleCells = 4;
  constexpr double kStrayShare = 0.005;
  const Open3dCalls& open3d = open3d_calls();
  const double area = surface_area(dense);
  if (!(area > 0)) return {};
  const double cell =
      std::sqrt(kTrianglesPerCell * area / std::min<double>(kSurplus * options.triangles, count_of(dense.triangles)));
  dense.normals = vertex_normals(dense);
  dense = thinned_to_cells(dense, cell * 0.7);  // Poisson wants about two points in a cell.
  PointCloud mesh = open3d.poisson_surface(dense, cell);
  if (!options.watertight)
    mesh = trimmed(mesh, dense.positions, cell, std::max(kHoleShare * std::sqrt(area), kLeastHoleCells * cell));
  mesh = open3d.without_strays(mesh, kStrayShare);
  if (options.watertight) cap_rims(mesh);
  return count_of(mesh.triangles) > options.triangles ? open3d.decimated(mesh, options.triangles) : mesh;
}

}  // namespace cairn
