#pragma once

namespace cairn {

struct DenseOptions {
  bool enabled = false;
  double max_megapixels = 1.6;  ///< Larger images are shrunk to this.
  int neighbours = 4;           ///< Images that each is matched against.
  double voxel_size = 0;        ///< In the model's units. Zero chooses it from the scene.
  int memory_mb = 2048;         ///< For the voxels and their mesh. Voxels grow until they fit.
};

}  // namespace cairn
