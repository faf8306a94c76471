#pragma once

#include <vector>

#include "scene/map.h"

namespace cairn {

struct SiftOptions {
  int max_features = 6000;
  /// The image is halved, or doubled once, to the largest size within this. Pixels are refined at full size later.
  double max_megapixels = 3.2;
  double min_contrast = 0.6;  ///< Of the difference of Gaussians, in grey levels.
};

struct Features {
  std::vector<Keypoint> keypoints;
  std::vector<Descriptor> descriptors;
};

/// Difference-of-Gaussian features (Lowe, 2004), spread over the image, the largest first. None is masked.
Features detect_sift(const GreyImage& image, const SiftOptions& options, const GreyImage& mask = {});

/// About the most memory that decoding an image of this size and detect_sift hold at once.
std::size_t sift_memory_bytes(int width, int height, const SiftOptions& options);

}  // namespace cairn
