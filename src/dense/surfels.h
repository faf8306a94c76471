#pragma once

#include "dense/depth_store.h"

namespace cairn {

/// What one pixel of a depth map saw, in the camera's frame.
struct Surfel {
  float depth = 0;               ///< Zero for nothing.
  float sigma = 0;               ///< Of the depth.
  Vec3f normal = Vec3f::Zero();  ///< Unit, and facing the camera.
  Rgb colour{};
};

struct SurfelImage {
  IdealCamera camera;
  Rigid3 cam_from_world;
  Image<Surfel> surfels;
  /// What the image resolves and most of its depths are certain to; zero without surfels.
  double finest_voxel_size = 0;
};

/// What is left of a view's depth map after comparing it with its checkers'. Matched depth needs their confirmation; a
/// sensor's stands unless more of them see through it than confirm it, as happens to what moves.
SurfelImage consistent_surfels(std::span<const DenseView> plan, int place, DepthStore& store);

}  // namespace cairn
