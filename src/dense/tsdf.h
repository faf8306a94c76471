#pragma once

#include <map>

#include "dense/surfels.h"

namespace cairn {

/// A truncated signed distance field (Curless and Levoy, 1996), held only in the blocks that lie near a surface.
/// Voxel (i, j, k) is at the world's point (i, j, k) * voxel_size.
class Tsdf {
 public:
  static constexpr int kSide = 8;
  static constexpr float kTruncationVoxels = 4;

  struct Voxel {
    float distance = 0;                     ///< In voxels; positive in front of the surface.
    float weight = 0;                       ///< Zero if it was never seen.
    std::array<std::uint16_t, 3> colour{};  ///< Levels times 256.
  };
  using Block = std::array<Voxel, kSide * kSide * kSide>;
  /// A block's first voxel over kSide.
  using Key = std::array<int, 3>;

  static int index_in_block(int x, int y, int z) { return (z * kSide + y) * kSide + x; }

  Tsdf(double voxel_size, std::size_t max_blocks) : voxel_size_(voxel_size), max_blocks_(max_blocks) {}

  /// The blocks near an image's surfels, in order. Surfels less certain than the truncation are ignored throughout.
  std::vector<Key> blocks_near(const SurfelImage& image) const;
  /// Adds an image to those blocks. Returns false, with the image left out, if that would take too many.
  bool integrate(const SurfelImage& image, std::span<const Key> keys);

  double voxel_size() const { return voxel_size_; }
  const std::map<Key, Block>& blocks() const { return blocks_; }

 private:
  double voxel_size_;
  std::size_t max_blocks_;
  std::map<Key, Block> blocks_;
};

}  // namespace cairn
