#include "surface/clustering.h"

#include <set>
#include <unordered_map>

#include "base/statistics.h"
#include "scene/mesh.h"

namespace cairn {
namespace {

PointCloud clustered_at(const PointCloud& dense, double cell) {
  constexpr int kBitsAnAxis = 21;
  PointCloud light;
  std::vector<int> counts;
  std::vector<int> clusters;
  clusters.reserve(dense.positions.size());
  std::unordered_map<std::uint64_t, int> cluster_of_cell;
  for (const Vec3& position : dense.positions) {
    std::uint64_t key = 0;
    for (const double steps : Vec3((position - dense.positions[0]) / cell))
      key = key << kBitsAnAxis | (std::llround(steps) & ((1 << kBitsAnAxis) - 1));
    const int cluster = clusters.emplace_back(cluster_of_cell.try_emplace(key, count_of(counts)).first->second);
    if (cluster == count_of(counts)) {
      counts.push_back(0);
      light.positions.push_back(position);
    }
    light.positions[cluster] += (position - light.positions[cluster]) / ++counts[cluster];
  }
  std::set<std::array<int, 3>> triangles;
  for (const auto& [a, b, c] : dense.triangles) {
    std::array corners{clusters[a], clusters[b], clusters[c]};
    if (corners[0] == corners[1] || corners[1] == corners[2] || corners[2] == corners[0]) continue;
    std::rotate(corners.begin(), std::ranges::min_element(corners), corners.end());
    triangles.insert(corners);
  }
  light.triangles.assign(triangles.begin(), triangles.end());
  return without_triangles(light, std::vector<bool>(triangles.size()));
}

}  // namespace

PointCloud clustered_mesh(const PointCloud& dense, int most_points) {
  constexpr double kCellsPerArea = 1.5;  // A slanted surface passes through more than it covers.
  constexpr double kMargin = 1.05;
  double cell = std::sqrt(kCellsPerArea * surface_area(dense) / most_points);
  if (!(cell > 0)) return {};
  for (;;) {
    PointCloud light = clustered_at(dense, cell);
    const double excess = std::max<double>(count_of(light.positions), count_of(light.triangles) / 2.0) / most_points;
    if (excess <= 1) return light;
    cell *= kMargin * std::sqrt(excess);
  }
}

}  // namespace cairn
