#include "dense/meshing.h"

#include <algorithm>

#include "base/disjoint_sets.h"
#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr int kBlockSide = Tsdf::kSide;
using Corners = std::array<const Tsdf::Voxel*, 8>;  ///< Bit n of the index is the offset along axis n.
using Triangle = std::array<int, 3>;

/// +1 if the surface cuts the edge from `a` to `b` and faces `b`, -1 if it faces `a`, and otherwise 0.
int facing_along(const Tsdf::Voxel& a, const Tsdf::Voxel& b) {
  constexpr float kMaxJumpVoxels = 3;  // More is no surface, but the border between a shadow and free space.
  if ((a.distance < 0) == (b.distance < 0) || a.weight == 0 || b.weight == 0) return 0;
  if (std::abs(a.distance - b.distance) > kMaxJumpVoxels) return 0;
  return a.distance < 0 ? 1 : -1;
}

struct CubeVertex {
  Vec3f offset;  ///< From the block's first voxel, in voxels.
  Rgb colour;
  std::array<std::int8_t, 3> facing;  ///< Of the three edges that end in the cube's last corner.
  std::array<std::int8_t, 3> cube;
};

/// At the mean of the places where the cube's edges are cut.
std::optional<CubeVertex> vertex_of(const Corners& corners, int x, int y, int z) {
  if (std::ranges::none_of(corners, [](const Tsdf::Voxel* voxel) { return voxel->distance < 0; })) return std::nullopt;
  CubeVertex vertex{
      Vec3f::Zero(), {}, {}, {static_cast<std::int8_t>(x), static_cast<std::int8_t>(y), static_cast<std::int8_t>(z)}};
  Vec3f colour = Vec3f::Zero();
  int cuts = 0;
  for (int axis = 0; axis < 3; ++axis) {
    for (int from = 0; from < 8; ++from) {
      const int to = from | 1 << axis;
      const Tsdf::Voxel& a = *corners[from];
      const Tsdf::Voxel& b = *corners[to];
      const int facing = facing_along(a, b);
      if (facing == 0) continue;
      if (to == 7) vertex.facing[axis] = static_cast<std::int8_t>(facing);
      const float along = a.distance / (a.distance - b.distance);
      vertex.offset += Vec3f(from & 1, from >> 1 & 1, from >> 2) + along * Vec3f::Unit(axis);
      for (int c = 0; c < 3; ++c) colour[c] += a.colour[c] + along * (b.colour[c] - a.colour[c]);
      ++cuts;
    }
  }
  if (cuts == 0) return std::nullopt;
  vertex.offset = vertex.offset / cuts + Vec3f(x, y, z);
  for (int c = 0; c < 3; ++c) vertex.colour[c] = static_cast<std::uint8_t>(colour[c] / (256 * cuts));
  return vertex;
}

class Mesher {
 public:
  explicit Mesher(const Tsdf& field) : voxel_size_(field.voxel_size()) {
    for (const auto& [key, block] : field.blocks()) {
      keys_.push_back(key);
      blocks_.push_back(&block);
    }
  }

  PointCloud mesh() {
    constexpr std::size_t kChunk = 32;
    ahead_ = parallel_map(
        keys_.size(), [&](int block) { return blocks_ahead(block); }, kChunk);
    vertices_ = parallel_map(
        keys_.size(), [&](int block) { return vertices_of(block); }, kChunk);
    PointCloud mesh;
    for (int block = 0; block < count_of(keys_); ++block) {
      first_vertex_.push_back(count_of(mesh.positions));
      const Vec3 origin = kBlockSide * Vec3(keys_[block][0], keys_[block][1], keys_[block][2]);
      for (const CubeVertex& vertex : vertices_[block]) {
        mesh.positions.emplace_back(voxel_size_ * (origin + vertex.offset.cast<double>()));
        mesh.colours.push_back(vertex.colour);
      }
    }
    for (const auto& some : parallel_map(
             keys_.size(), [&](int block) { return triangles_of(block); }, kChunk)) {
      mesh.triangles.insert(mesh.triangles.end(), some.begin(), some.end());
    }
    return mesh;
  }

 private:
  /// The block itself and the seven that its cubes reach into, in the order of Corners; kNone for a missing one.
  std::array<int, 8> blocks_ahead(int block) const {
    std::array<int, 8> found{};
    for (int i = 0; i < 8; ++i) {
      const Tsdf::Key key{keys_[block][0] + (i & 1), keys_[block][1] + (i >> 1 & 1), keys_[block][2] + (i >> 2)};
      const auto place = std::ranges::lower_bound(keys_, key);
      found[i] = place != keys_.end() && *place == key ? static_cast<int>(place - keys_.begin()) : kNone;
    }
    return found;
  }

  /// The block of a voxel that is counted from `block`'s first and may lie just beyond it, and its index there.
  std::pair<int, int> locate(int block, unsigned x, unsigned y, unsigned z) const {
    return {ahead_[block][x / kBlockSide + 2 * (y / kBlockSide) + 4 * (z / kBlockSide)],
            Tsdf::index_in_block(x % kBlockSide, y % kBlockSide, z % kBlockSide)};
  }

  /// In the order of their cubes' indices.
  std::vector<CubeVertex> vertices_of(int block) const {
    static constexpr Tsdf::Voxel kUnseen;
    constexpr int kSpan = kBlockSide + 1;
    const Tsdf::Voxel* voxels[kSpan][kSpan][kSpan];
    for (int i = 0; i < kSpan * kSpan * kSpan; ++i) {
      const int x = i % kSpan, y = i / kSpan % kSpan, z = i / (kSpan * kSpan);
      const auto [holder, index] = locate(block, x, y, z);
      voxels[z][y][x] = holder == kNone ? &kUnseen : &(*blocks_[holder])[index];
    }
    std::vector<CubeVertex> vertices;
    for (int cube = 0; cube < kBlockSide * kBlockSide * kBlockSide; ++cube) {
      const int x = cube % kBlockSide, y = cube / kBlockSide % kBlockSide, z = cube / (kBlockSide * kBlockSide);
      Corners corners;
      for (int i = 0; i < 8; ++i) corners[i] = voxels[z + (i >> 2)][y + (i >> 1 & 1)][x + (i & 1)];
      if (const std::optional<CubeVertex> vertex = vertex_of(corners, x, y, z)) vertices.push_back(*vertex);
    }
    return vertices;
  }

  int vertex_in(int block, const Eigen::Vector3i& cube) const {
    const auto index_of = [](const CubeVertex& v) { return Tsdf::index_in_block(v.cube[0], v.cube[1], v.cube[2]); };
    const auto [holder, index] = locate(block, cube.x(), cube.y(), cube.z());
    if (holder == kNone) return kNone;
    // A cube with a cut edge always has a vertex.
    const auto found = std::ranges::lower_bound(vertices_[holder], index, {}, index_of);
    return first_vertex_[holder] + static_cast<int>(found - vertices_[holder].begin());
  }

  std::vector<Triangle> triangles_of(int block) const {
    std::vector<Triangle> triangles;
    for (int i = 0; i < count_of(vertices_[block]); ++i) {
      const CubeVertex& vertex = vertices_[block][i];
      const Eigen::Vector3i cube(vertex.cube[0], vertex.cube[1], vertex.cube[2]);
      for (int axis = 0; axis < 3; ++axis) {
        if (vertex.facing[axis] == 0) continue;
        const Eigen::Vector3i u = Eigen::Vector3i::Unit((axis + 1) % 3);
        const Eigen::Vector3i v = Eigen::Vector3i::Unit((axis + 2) % 3);
        std::array quad{first_vertex_[block] + i, vertex_in(block, cube + u), vertex_in(block, cube + u + v),
                        vertex_in(block, cube + v)};
        if (std::ranges::count(quad, kNone) > 0) continue;
        if (vertex.facing[axis] < 0) std::swap(quad[1], quad[3]);
        triangles.push_back({quad[0], quad[1], quad[2]});
        triangles.push_back({quad[0], quad[2], quad[3]});
      }
    }
    return triangles;
  }

  double voxel_size_;
  std::vector<Tsdf::Key> keys_;
  std::vector<const Tsdf::Block*> blocks_;
  std::vector<std::array<int, 8>> ahead_;
  std::vector<std::vector<CubeVertex>> vertices_;
  std::vector<int> first_vertex_;
};

/// For each vertex, how many are connected to it.
std::vector<int> component_sizes(const PointCloud& mesh) {
  DisjointSets sets(mesh.positions.size());
  for (const auto& [a, b, c] : mesh.triangles) {
    sets.join(a, b);
    sets.join(a, c);
  }
  std::vector<int> sizes(mesh.positions.size());
  for (int vertex = 0; vertex < count_of(sizes); ++vertex) ++sizes[sets.lowest_with(vertex)];
  for (int vertex = 0; vertex < count_of(sizes); ++vertex) sizes[vertex] = sizes[sets.lowest_with(vertex)];
  return sizes;
}

void remove_specks(PointCloud& mesh) {
  constexpr int kMinVertices = 200;
  const std::vector<int> sizes = component_sizes(mesh);
  std::vector<int> renumbered(sizes.size(), kNone);
  int kept = 0;
  for (int vertex = 0; vertex < count_of(sizes); ++vertex) {
    if (sizes[vertex] < kMinVertices) continue;
    mesh.positions[kept] = mesh.positions[vertex];
    mesh.colours[kept] = mesh.colours[vertex];
    renumbered[vertex] = kept++;
  }
  mesh.positions.resize(kept);
  mesh.colours.resize(kept);
  std::erase_if(mesh.triangles, [&](const Triangle& triangle) { return renumbered[triangle[0]] == kNone; });
  for (Triangle& triangle : mesh.triangles) {
    for (int& vertex : triangle) vertex = renumbered[vertex];
  }
}

/// The mean of the triangles' normals around each vertex, by area.
void add_vertex_normals(PointCloud& mesh, double voxel_size) {
  mesh.normals.assign(mesh.positions.size(), Vec3f::Zero());
  for (const auto& [a, b, c] : mesh.triangles) {
    const Vec3 area = (mesh.positions[b] - mesh.positions[a]).cross(mesh.positions[c] - mesh.positions[a]);
    for (const int vertex : {a, b, c}) mesh.normals[vertex] += (area / square(voxel_size)).cast<float>();
  }
  for (Vec3f& normal : mesh.normals) normal = normal.squaredNorm() > 0 ? normal.normalized() : Vec3f::UnitZ();
}

}  // namespace

PointCloud extract_mesh(const Tsdf& field) {
  PointCloud mesh = Mesher(field).mesh();
  remove_specks(mesh);
  add_vertex_normals(mesh, field.voxel_size());
  return mesh;
}

}  // namespace cairn
