#include "direct/warped_patch.h"

#include "base/statistics.h"

namespace cairn {
namespace {

constexpr float kPatchSpacingPx = 2;

}  // namespace

WarpedPatch::Samples WarpedPatch::sampled(const FloatImage& image, const Vec2f& pixel, const Mat2f& axes) {
  constexpr float kHalf = (kSide - 1) / 2.0F;
  if (!is_inside(image, pixel, kHalf * axes.cwiseAbs().rowwise().sum().maxCoeff() + 1)) return Samples::Constant(NAN);
  Samples samples;
  for (int row = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; ++column) {
      const Vec2f place = pixel + axes * Vec2f(column - kHalf, row - kHalf);
      const Eigen::Vector2i corner = place.cast<int>();
      const Vec2f part = place - corner.cast<float>();
      const float* at = &image.at(corner.x(), corner.y());
      const float* below = at + image.width;
      samples[row * kSide + column] = (1 - part.y()) * (at[0] + part.x() * (at[1] - at[0])) +
                                      part.y() * (below[0] + part.x() * (below[1] - below[0]));
    }
  }
  return samples - samples.mean();
}

std::optional<WarpedPatch> WarpedPatch::cut(const DirectImage& source, const Vec2f& pixel, float inverse_depth,
                                            const IdealCamera& target, const Eigen::Isometry3f& target_from_source) {
  const auto moved = [&](const Vec2f& offset) {
    return transferred(source.cameras[0], pixel + offset, inverse_depth, target, target_from_source);
  };
  const std::optional<Vec2f> middle = moved({0, 0});
  const std::optional<Vec2f> right = moved({kPatchSpacingPx, 0});
  const std::optional<Vec2f> below = moved({0, kPatchSpacingPx});
  if (!middle || !right || !below) return std::nullopt;
  WarpedPatch patch;
  patch.axes_ << *right - *middle, *below - *middle;
  patch.values_ = sampled(source.grey[0], pixel, kPatchSpacingPx * Mat2f::Identity());
  patch.values_ /= patch.values_.matrix().norm();
  return patch.values_.allFinite() ? std::optional(patch) : std::nullopt;
}

float WarpedPatch::misfit(const FloatImage& target, const Vec2f& pixel) const {
  const Samples samples = sampled(target, pixel, axes_);
  const float length = samples.matrix().norm();
  return length > 0 ? 1 - (samples * values_).sum() / length : 2;
}

std::optional<Vec2f> WarpedPatch::settled(const FloatImage& target, const Vec2f& pixel) const {
  constexpr int kSteps = 5;
  constexpr float kHoldShare = 0.05F;  // Of the stronger direction's information: below it lies an edge's noise.
  constexpr float kFurthestPx = 4;
  constexpr float kWorstMisfit = 0.1F;
  Vec2f place = pixel;
  for (int step = 0; step < kSteps; ++step) {
    const auto at = [&](float across, float down) { return sampled(target, place + Vec2f(across, down), axes_); };
    const Samples samples = at(0, 0);
    Eigen::Matrix<float, kSide * kSide, 2> by_place;
    by_place << (at(1, 0) - at(-1, 0)) / 2, (at(0, 1) - at(0, -1)) / 2;
    const Mat2f information = by_place.transpose() * by_place;
    const float hold = kHoldShare * information.trace();
    place -= (information + hold * Mat2f::Identity()).inverse() *
             (by_place.transpose() * (samples - samples.matrix().norm() * values_).matrix());
    if (!((place - pixel).norm() < kFurthestPx)) return std::nullopt;
  }
  return misfit(target, place) < kWorstMisfit ? std::optional(place) : std::nullopt;
}

}  // namespace cairn
