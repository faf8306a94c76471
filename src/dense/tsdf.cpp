#include "dense/tsdf.h"

#include <algorithm>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

constexpr int kBlockVoxels = std::tuple_size_v<Tsdf::Block>;
template <typename T>
using PerVoxel = std::array<T, kBlockVoxels>;

/// One image's say on one block. Each step is a loop of its own, so that the arithmetic is vectorised.
class BlockUpdate {
 public:
  BlockUpdate(const SurfelImage& image, float per_voxel)
      : image_(image), camera_(image.camera), per_voxel_(per_voxel) {}

  /// `origin` is the first voxel in the camera's frame, and `steps` leads to the next along each axis; both in voxels.
  void project(const Vec3f& origin, const Eigen::Matrix3f& steps) {
    for (int i = 0; i < kBlockVoxels; ++i) {
      const int x = i % Tsdf::kSide, y = i / Tsdf::kSide % Tsdf::kSide, z = i / (Tsdf::kSide * Tsdf::kSide);
      for (int axis = 0; axis < 3; ++axis)
        points_[axis][i] = origin[axis] + x * steps(axis, 0) + y * steps(axis, 1) + z * steps(axis, 2);
      const float range = std::sqrt(square(points_[0][i]) + square(points_[1][i]) + square(points_[2][i]));
      const float depth = points_[2][i] + camera_.bend * (range - points_[2][i]);
      const float column = camera_.focal / depth * points_[0][i] + camera_.cx + 0.5F;
      const float row = camera_.focal / depth * points_[1][i] + camera_.cy + 0.5F;
      const bool inside = (depth > 0) & (column > 0) & (row > 0) & (column < camera_.width) & (row < camera_.height);
      columns_[i] = static_cast<int>(inside ? column : -1);
      rows_[i] = static_cast<int>(inside ? row : 0);
    }
  }

  void fetch() {
    static const Surfel kNothing;
    for (int i = 0; i < kBlockVoxels; ++i) {
      const Surfel& surfel = columns_[i] < 0 ? kNothing : image_.surfels.at(columns_[i], rows_[i]);
      depths_[i] = surfel.depth;
      sigmas_[i] = surfel.sigma;
      for (int axis = 0; axis < 3; ++axis) normals_[axis][i] = surfel.normal[axis];
    }
  }

  /// The distance is to the surfel's plane, which unlike that along the ray is the same from every side.
  void weigh() {
    constexpr float kLimit = Tsdf::kTruncationVoxels;
    const float per_focal = 1 / camera_.focal;
    for (int i = 0; i < kBlockVoxels; ++i) {
      const float x = (columns_[i] - camera_.cx) * per_focal;
      const float y = (rows_[i] - camera_.cy) * per_focal;
      const auto along_normal = [&](float a, float b, float c) {
        return a * normals_[0][i] + b * normals_[1][i] + c * normals_[2][i];
      };
      const float facing = -along_normal(x, y, camera_.ray_z(x, y));
      const float distance =
          along_normal(points_[0][i], points_[1][i], points_[2][i]) + facing * depths_[i] * per_voxel_;
      const float sigma = sigmas_[i] * per_voxel_;
      // Far behind the surface there may be free space again, around a corner: a view that sees it so should prevail.
      const float nearness = (kLimit + distance) * (1 / (kLimit - 1));
      const float trust = nearness < 1 ? nearness : 1;
      // Seen at a glance, the plane says little about voxels that are near it but far along the ray.
      const bool is_telling = (std::abs(distance) < 2 * kLimit * facing) | (distance > kLimit);
      const bool counts = (facing > 0) & (sigma < kLimit) & (trust > 0) & is_telling;
      weights_[i] = counts ? square(facing * trust / sigma) : 0;
      distances_[i] = distance < kLimit ? distance : kLimit;
    }
  }

  void add_to(Tsdf::Block& block) const {
    constexpr float kColouredVoxels = 2;
    for (int i = 0; i < kBlockVoxels; ++i) {
      if (weights_[i] == 0) continue;
      Tsdf::Voxel& voxel = block[i];
      voxel.weight += weights_[i];
      const float share = weights_[i] / voxel.weight;
      voxel.distance += share * (distances_[i] - voxel.distance);
      if (share < 1 && std::abs(distances_[i]) > kColouredVoxels) continue;
      const Rgb& colour = image_.surfels.at(columns_[i], rows_[i]).colour;
      for (int c = 0; c < 3; ++c)
        voxel.colour[c] += static_cast<int>(share * (256 * colour[c] + 128 - voxel.colour[c]));
    }
  }

 private:
  const SurfelImage& image_;
  IdealCamera camera_;
  float per_voxel_;
  std::array<PerVoxel<float>, 3> points_, normals_;
  PerVoxel<int> columns_, rows_;
  PerVoxel<float> depths_, sigmas_, distances_, weights_;
};

CAIRN_KERNEL void update_block(const SurfelImage& image, float per_voxel, const Vec3f& origin,
                               const Eigen::Matrix3f& steps, Tsdf::Block& block) {
  BlockUpdate update(image, per_voxel);
  update.project(origin, steps);
  update.fetch();
  update.weigh();
  update.add_to(block);
}

class BlockCollector {
 public:
  /// `place` is in blocks.
  void add_around(const Eigen::Array3d& place) {
    constexpr double kReach = 2.0 / Tsdf::kSide;  // Enough for the voxels on both sides of the surface.
    if (!(place.abs() < kFurthest - 1).all()) return;
    const Eigen::Array3i low = (place + (kFurthest - kReach)).cast<int>() - kFurthest;
    const Eigen::Array3i high = (place + (kFurthest + kReach)).cast<int>() - kFurthest;
    for (int i = low.x(); i <= high.x(); ++i) {
      for (int j = low.y(); j <= high.y(); ++j) {
        for (int k = low.z(); k <= high.z(); ++k) {
          Tsdf::Key& recent = recent_[(i * 73U + j * 1931U + k * 419U) % kRecent];
          if (recent[0] != i || recent[1] != j || recent[2] != k) keys_.push_back(recent = {i, j, k});
        }
      }
    }
  }

  std::vector<Tsdf::Key> sorted_keys() {
    sort_unique(keys_);
    return keys_;
  }

 private:
  static constexpr int kFurthest = 1 << 26;  ///< Adding it makes truncation round down.
  static constexpr unsigned kRecent = 4096;
  /// By hash. It spares the sort nearly all repeats.
  std::vector<Tsdf::Key> recent_{kRecent, Tsdf::Key{kFurthest, 0, 0}};
  std::vector<Tsdf::Key> keys_;
};

}  // namespace

std::vector<Tsdf::Key> Tsdf::blocks_near(const SurfelImage& image) const {
  const double per_block = 1 / (kSide * voxel_size_);
  const Mat3 to_world = image.cam_from_world.rotation.conjugate().toRotationMatrix();
  const Vec3 centre = image.cam_from_world.centre();
  BlockCollector collector;
  for (int y = 0; y < image.surfels.height; ++y) {
    for (int x = 0; x < image.surfels.width; ++x) {
      const Surfel& surfel = image.surfels.at(x, y);
      if (surfel.depth == 0 || surfel.sigma >= kTruncationVoxels * voxel_size_) continue;
      collector.add_around(per_block * (to_world * (surfel.depth * image.camera.ray(x, y)).cast<double>() + centre));
    }
  }
  return collector.sorted_keys();
}

bool Tsdf::integrate(const SurfelImage& image, std::span<const Key> keys) {
  const auto is_new = [&](const Key& key) { return !blocks_.contains(key); };
  if (blocks_.size() + std::ranges::count_if(keys, is_new) > max_blocks_) return false;
  std::vector<Block*> blocks;
  for (const Key& key : keys) blocks.push_back(&blocks_[key]);
  const Eigen::Matrix3f steps = image.cam_from_world.rotation.toRotationMatrix().cast<float>();
  const auto update = [&](std::size_t i) {
    const Vec3 origin = image.cam_from_world * (kSide * voxel_size_ * Vec3(keys[i][0], keys[i][1], keys[i][2]));
    vectorised([&] {
      update_block(image, static_cast<float>(1 / voxel_size_), (origin / voxel_size_).cast<float>(), steps, *blocks[i]);
    });
  };
  parallel_for(keys.size(), update, 32);
  return true;
}

}  // namespace cairn
