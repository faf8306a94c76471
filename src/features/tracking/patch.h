#pragma once

#include <optional>

#include "image/filters.h"

namespace cairn {

/// Where a patch lies in an image: its sample at `offset` grid steps from the middle is at centre + axes * offset.
struct PatchPlacement {
  Vec2f centre = Vec2f::Zero();
  Mat2f axes = Mat2f::Identity();

  /// The mean length of a grid step, in pixels.
  float step_px() const { return std::sqrt(std::abs(axes(0, 0) * axes(1, 1) - axes(0, 1) * axes(1, 0))); }
};

struct PatchFit {
  PatchPlacement placement;
  float correlation = 0;
  float sigma_px = 0;  ///< The centre's uncertainty, from the residuals. Good for comparing fits, not as an absolute.
};

/// The look of a small piece of surface, to be found again under an affine warp and a change of exposure.
class Patch {
 public:
  static constexpr int kSide = 16;
  static constexpr int kSamples = kSide * kSide;

  /// Nothing if the place is featureless.
  static std::optional<Patch> cut(const Pyramid& pyramid, const PatchPlacement& placement);

  /// Inverse compositional alignment (Baker and Matthews, 2004), from a start within a step or two. The axes are drawn
  /// weakly towards the start's, since a plain corner looks the same at any scale. Nothing if it does not settle.
  std::optional<PatchFit> align(const Pyramid& pyramid, const PatchPlacement& start, int max_iterations = 12) const;

  /// Starts to bring the patch into the cache.
  void prefetch() const {
    for (std::size_t byte = 0; byte < sizeof(Patch); byte += 64)
      __builtin_prefetch(reinterpret_cast<const char*>(this) + byte, 0, 2);
  }

 private:
  friend struct PatchKernels;
  using Vec6f = Eigen::Matrix<float, 6, 1>;

  // Each is multiplied by the window, after normalising the patch to mean 0 and variance 1.
  alignas(64) std::array<float, kSamples> value_;
  std::array<float, kSamples> by_x_;
  std::array<float, kSamples> by_y_;
  // The Jacobian's weighted sums with one and with the patch: what a change of exposure would explain.
  Vec6f along_bias_;
  Vec6f along_gain_;
  Eigen::Matrix<float, 6, 6> inverse_hessian_;
};

}  // namespace cairn
