#pragma once

#include "direct/direct_image.h"

namespace cairn {

/// A few pixels around one of a source image, to be found in a target.
class WarpedPatch {
 public:
  /// For a surface at this inverse depth that faces the source. Nothing unless both images hold it.
  static std::optional<WarpedPatch> cut(const DirectImage& source, const Vec2f& pixel, float inverse_depth,
                                        const IdealCamera& target, const Eigen::Isometry3f& target_from_source);

  /// One less the correlation, so blind to gain and bias; 2 outside the image.
  float misfit(const FloatImage& target, const Vec2f& pixel) const;

  /// Where it fits best near `pixel`. Along an edge it stays there. Nothing if it does not fit.
  std::optional<Vec2f> settled(const FloatImage& target, const Vec2f& pixel) const;

 private:
  static constexpr int kSide = 4;
  using Samples = Eigen::Array<float, kSide * kSide, 1>;

  /// Less their mean; NaN outside the image.
  static Samples sampled(const FloatImage& image, const Vec2f& pixel, const Mat2f& axes);

  Samples values_;  ///< Of unit length.
  Mat2f axes_;      ///< In the target.
};

/// Where a target sees a source's pixel at an inverse depth, which may be zero.
inline std::optional<Vec2f> transferred(const IdealCamera& source, const Vec2f& pixel, float inverse_depth,
                                        const IdealCamera& target, const Eigen::Isometry3f& target_from_source) {
  return target.project(target_from_source.linear() * source.ray(pixel.x(), pixel.y()) +
                        inverse_depth * target_from_source.translation());
}

}  // namespace cairn
