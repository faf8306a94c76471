#pragma once

#include <filesystem>

#include "dense/options.h"
#include "io/images/map_images.h"
#include "scene/map.h"
#include "scene/point_cloud.h"

namespace cairn {

class UnitStore;

struct DenseModel {
  PointCloud mesh;  ///< With colours and normals. Empty if no depth could be found and confirmed.
  int sensor_depth_maps = 0;
  int matched_depth_maps = 0;
  double voxel_size = 0;
  bool limited_by_memory = false;  ///< The voxels are larger than was chosen or asked for.
  double confirmed_share = 0;      ///< Of the fused depth maps' pixels.
};

struct DenseResources {
  std::filesystem::path scratch_folder;  ///< Holds the depth maps meanwhile.
  std::size_t image_memory_bytes = std::size_t{1} << 30;
  std::uint64_t seed = 0;
  UnitStore* units = nullptr;  ///< Keeps matched depth maps through an interruption.
};

/// The surface that a piece's keyframes see: depth maps from the sensor or from matching, checked against each other
/// and fused.
DenseModel build_dense_model(const Map& map, int piece, MapImages& images, const DenseOptions& options,
                             const DenseResources& resources);

}  // namespace cairn
