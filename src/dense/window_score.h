#pragma once

#include <cstdint>
#include <span>

#include "base/lanes.h"
#include "dense/ideal_camera.h"
#include "geometry/transform.h"

// The photo-consistency of slanted windows, for eight reference pixels at a time.
namespace cairn {

/// An image to match. Each entry holds four grey levels, so that one load serves an interpolation: from the lowest
/// byte, the pixel's own and those to its right, below it, and below to the right.
struct MatchImage {
  IdealCamera camera;
  Image<std::uint32_t> quads;
};

/// From the full size down, each level half the last.
using MatchPyramid = std::vector<MatchImage>;
MatchPyramid match_pyramid(const FloatImage& grey, const IdealCamera& camera);

struct MatchSource {
  const MatchImage* image;
  Eigen::Matrix3f rotation;  ///< Of source_from_reference, as is the translation.
  Vec3f translation;
};

/// Between a window's samples, and between the pixels that get a depth.
constexpr int kMatchStepPx = 2;
constexpr int kWindowRadius = 2;
constexpr int kWindowSamples = (2 * kWindowRadius + 1) * (2 * kWindowRadius + 1);

/// Vectors are aligned by hand, since code built for different processors disagrees on their natural alignment.
struct alignas(32) ReferenceWindows {
  Float8 ray_x;
  Float8 ray_y;
  Float8 contrast;                ///< The standard deviation of the grey levels.
  Float8 levels[kWindowSamples];  ///< With zero mean and, unless there is only noise, unit length.
};

/// Inverse depth and its change per pixel, which is constant on a plane seen through a pinhole.
struct alignas(32) LocalPlanes {
  Float8 inverse_depth;
  Float8 by_x;
  Float8 by_y;
};

/// The windows around the pixels (x + kMatchStepPx * lane, y).
void load_windows(const MatchImage& image, int x, int y, ReferenceWindows& windows);

/// Writes eight scores: the sum over the sources of the square of what the normalised cross-correlation has above
/// chance, each from 0 to 1. A source in which the window is hidden thus adds nothing, and takes nothing away.
void score_windows(const IdealCamera& camera, const ReferenceWindows& windows, const LocalPlanes& planes,
                   std::span<const MatchSource> sources, float* scores);

}  // namespace cairn
