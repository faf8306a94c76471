#include "direct/depth_filter.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "direct/warped_patch.h"

namespace cairn {
namespace {

constexpr float kAlignedSigmaShare = 0.1F;

/// The cell's pixel of highest gradient, unless that is noise.
std::optional<DepthSeed> seed_in_cell(const FloatImage& grey, int left, int top, int side) {
  constexpr float kLeastGradient = 4;
  constexpr int kReach = 2;
  const auto gradient_at = [&](int x, int y) {
    return Vec2f((grey.at(x + 1, y) - grey.at(x - 1, y)) / 2, (grey.at(x, y + 1) - grey.at(x, y - 1)) / 2);
  };
  Eigen::Vector2i best(0, 0);
  float strongest = square(kLeastGradient);
  for (int y = top; y < top + side; ++y) {
    for (int x = left; x < left + side; ++x) {
      if (!is_inside(grey, Vec2f(x, y), 2 * kReach) || !(gradient_at(x, y).squaredNorm() > strongest)) continue;
      strongest = gradient_at(x, y).squaredNorm();
      best = {x, y};
    }
  }
  if (best.isZero()) return std::nullopt;
  Mat2f moments = Mat2f::Zero();
  for (int y = -kReach; y <= kReach; ++y) {
    for (int x = -kReach; x <= kReach; ++x) {
      const Vec2f gradient = gradient_at(best.x() + x, best.y() + y);
      moments += gradient * gradient.transpose() / square(2 * kReach + 1);
    }
  }
  if (!moments.allFinite()) return std::nullopt;
  return DepthSeed{best.cast<float>(), moments.determinant() / moments.trace()};
}

struct LineMatch {
  float step;      ///< Between the samples.
  float sigma_px;  ///< Infinite if the line shows nothing, or the same twice.
};

/// Nothing if no sample fits.
std::optional<LineMatch> best_on_line(std::span<const float> misfits, float px_per_step) {
  constexpr float kWorstMisfit = 0.15F;
  constexpr float kLeastMisfit = 0.02F;  // What interpolation and the warp leave of a perfect match.
  constexpr float kRivalRatio = 2;
  constexpr float kPoseSigmaPx = 0.3F;
  const int best = static_cast<int>(std::ranges::min_element(misfits) - misfits.begin());
  if (misfits[best] > kWorstMisfit) return std::nullopt;
  const LineMatch unclear{0, INFINITY};
  if (best == 0 || best + 1 == count_of(misfits)) return unclear;
  const float noise = std::max(kLeastMisfit, misfits[best]);
  for (int i = 0; i < count_of(misfits); ++i) {
    if (std::abs(i - best) * px_per_step > 3 && misfits[i] < kRivalRatio * noise) return unclear;
  }
  const float bend = misfits[best - 1] + misfits[best + 1] - 2 * misfits[best];
  if (!(bend > 0)) return unclear;
  return LineMatch{best + (misfits[best - 1] - misfits[best + 1]) / (2 * bend),
                   std::hypot(kPoseSigmaPx, px_per_step * std::sqrt(noise / bend))};
}

}  // namespace

DepthFilter::DepthFilter(std::shared_ptr<const DirectImage> image, float usual_inverse_depth, int cell_px)
    : image_(std::move(image)),
      usual_(usual_inverse_depth),
      cell_px_(cell_px),
      seed_of_cell_(image_->grey[0].width / cell_px + 1, image_->grey[0].height / cell_px + 1) {
  for (int y = 0; y < seed_of_cell_.height; ++y) {
    for (int x = 0; x < seed_of_cell_.width; ++x) {
      const std::optional<DepthSeed> seed = seed_in_cell(image_->grey[0], x * cell_px, y * cell_px, cell_px);
      seed_of_cell_.at(x, y) = seed ? count_of(seeds_) : kNone;
      if (seed) seeds_.push_back(*seed);
    }
  }
}

void DepthFilter::inherit(const DepthFilter& other, const Rigid3& own_from_other) {
  constexpr float kNeighbourShare = 0.03F;  // By which the depth differs a few pixels away.
  const IdealCamera& camera = image_->cameras[0];
  const Eigen::Isometry3f motion = single_precision(own_from_other);
  for (const DepthSeed& old : other.settled(kAlignedSigmaShare)) {
    const Vec3f point = motion * other.point_of(old);
    const std::optional<Vec2f> pixel = camera.project(point);
    if (!pixel) continue;
    const int index = seed_of_cell_.at(nearest_index(pixel->x()) / cell_px_, nearest_index(pixel->y()) / cell_px_);
    const float inverse_depth = 1 / camera.depth_of(point);
    if (index == kNone || seeds_[index].inverse_depth > inverse_depth) continue;
    seeds_[index].inverse_depth = inverse_depth;
    seeds_[index].variance =
        old.variance * square(square(inverse_depth / old.inverse_depth)) + square(kNeighbourShare * inverse_depth);
    seeds_[index].hits = 1;
  }
}

void DepthFilter::observe(const DirectImage& target, const Rigid3& target_from_own, int worth) {
  const Eigen::Isometry3f motion = single_precision(target_from_own);
  parallel_for(
      seeds_.size(), [&](std::size_t i) { search(seeds_[i], target, motion, worth); }, 256);
}

void DepthFilter::search(DepthSeed& seed, const DirectImage& target, const Eigen::Isometry3f& target_from_own,
                         int worth) const {
  constexpr float kNearestOverUsual = 3;
  constexpr float kMarginPx = 1.5F;
  constexpr float kLeastParallaxPx = 2;  // At the usual depth.
  constexpr int kMostSteps = 250;
  constexpr int kMostHits = 4;
  constexpr int kMostFailedSearches = 1;
  if (seed.failed_searches > kMostFailedSearches) return;
  const IdealCamera& camera = target.cameras[0];
  const auto pixel_at = [&](float inverse_depth) {
    return transferred(image_->cameras[0], seed.pixel, inverse_depth, camera, target_from_own);
  };
  const bool is_known = seed.hits > 0;
  const float expected = is_known ? seed.inverse_depth : usual_;
  const float nudge = usual_ / 100;
  const std::optional<Vec2f> here = pixel_at(expected);
  const std::optional<Vec2f> nearer = pixel_at(expected + nudge);
  if (!here || !nearer) return;
  const float px_per_unit = (*nearer - *here).norm() / nudge;
  // A view that is far less telling than those so far would only repeat their errors.
  if (px_per_unit * usual_ < kLeastParallaxPx ||
      (is_known && px_per_unit * std::sqrt(seed.variance) < (seed.hits > 1 ? 0.5F : 0)))
    return;
  const auto patch = WarpedPatch::cut(*image_, seed.pixel, expected, camera, target_from_own);
  if (!patch) return;

  const float reach = 2 * std::sqrt(seed.variance) + kMarginPx / px_per_unit;
  const float lowest = is_known ? expected - reach : -kMarginPx / px_per_unit;
  const float range = (is_known ? expected + reach : kNearestOverUsual * usual_) - lowest;
  const int steps = static_cast<int>(std::clamp(std::ceil(range * px_per_unit), 2.0F, kMostSteps - 1.0F));
  const float per_step = std::min(range / steps, 1 / px_per_unit);
  std::array<float, kMostSteps> misfits{};
  for (int i = 0; i <= steps; ++i) {
    const std::optional<Vec2f> pixel = pixel_at(lowest + i * per_step);
    misfits[i] = pixel ? patch->misfit(target.grey[0], *pixel) : 2;
  }
  const std::optional<LineMatch> match = best_on_line(std::span(misfits).first(steps + 1), per_step * px_per_unit);
  const bool is_found = match && std::isfinite(match->sigma_px);
  seed.failed_searches += !is_known && !is_found ? 1 : 0;
  if (is_known && !match) --seed.hits;
  if (!is_found) return;
  const float measured = lowest + match->step * per_step;
  const float variance = square(match->sigma_px / px_per_unit);
  const float gain = is_known ? seed.variance / (seed.variance + variance) : 1;
  seed.inverse_depth += gain * (measured - seed.inverse_depth);
  seed.variance = gain * variance;
  seed.hits = std::min(seed.hits + worth, kMostHits);
}

std::vector<DepthSeed> DepthFilter::settled(float sigma_share) const {
  std::vector<DepthSeed> kept;
  std::ranges::copy_if(seeds_, std::back_inserter(kept), [&](const DepthSeed& seed) {
    return seed.hits > 1 && seed.inverse_depth > 0 &&
           seed.variance < square(sigma_share * std::max(usual_, seed.inverse_depth));
  });
  return kept;
}

Vec3f DepthFilter::point_of(const DepthSeed& seed) const {
  return image_->cameras[0].ray(seed.pixel.x(), seed.pixel.y()) / seed.inverse_depth;
}

Pyramid DepthFilter::depths() const {
  FloatImage depth(image_->grey[0].width, image_->grey[0].height);
  for (const DepthSeed& seed : settled(kAlignedSigmaShare)) {
    const Eigen::Vector2i at = seed.pixel.cast<int>();
    for (int i = 0; i < 9; ++i) depth.at(at.x() + i % 3 - 1, at.y() + i / 3 - 1) = 1 / seed.inverse_depth;
  }
  return depth_pyramid(std::move(depth), image_->grey.size());
}

}  // namespace cairn
