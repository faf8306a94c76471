#include "features/patch.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/lanes.h"
#include "features/sampling.h"

namespace cairn {
namespace {

constexpr float kMinPatchVariance = 0.5F;  // Grey levels squared.
constexpr float kAxesStiffness = 0.1F;     // Against a mean squared residual, for a patch of unit variance.

/// Adds up to one.
const auto kPatchWindow = [] {
  auto window = grid_window<Patch::kSide>(5);
  float total = 0;
  for (const float weight : window) total += weight;
  for (float& weight : window) weight /= total;
  return window;
}();

/// The level on which a grid step is nearest to one pixel.
int patch_level(const Pyramid& pyramid, float step_px) {
  constexpr float kMaxStepPx = 1.6F;
  int level = 0;
  for (; step_px > kMaxStepPx && level + 1 < count_of(pyramid); step_px /= 2) ++level;
  return level;
}

/// The weighted mean and variance of a patch's samples.
inline std::pair<float, float> patch_moments(const std::array<float, Patch::kSamples>& samples) {
  const float middle = samples[Patch::kSamples / 2];  // Subtracted first, for precision.
  Float8 sum{};
  Float8 squares{};
  for (int i = 0; i < Patch::kSamples; i += 8) {
    const Float8 value = load8(&samples[i]) - middle;
    sum += load8(&kPatchWindow[i]) * value;
    squares += load8(&kPatchWindow[i]) * value * value;
  }
  return {middle + sum8(sum), sum8(squares) - square(sum8(sum))};
}

/// The derivatives of eight samples by the shift and by the four entries of the axes.
inline std::array<Float8, 6> warp_jacobian(const Float8& by_x, const Float8& by_y, int first) {
  const Float8 x = load8(&kGrid<Patch::kSide>.x[first]);
  const Float8 y = load8(&kGrid<Patch::kSide>.y[first]);
  return {by_x, by_y, by_x * x, by_y * x, by_x * y, by_y * y};
}

}  // namespace

struct PatchKernels {
  /// Fills in all but the inverse Hessian, and returns the Hessian through `hessian`.
  CAIRN_VECTORISED static bool cut(const FloatImage& image, const Vec2f& centre, const Mat2f& axes, Patch& patch,
                                   Mat6& hessian) {
    const GridGradients<Patch::kSide> grid(image, centre, axes);
    const auto [mean, variance] = patch_moments(grid.value);
    if (!(variance > kMinPatchVariance)) return false;
    const float gain = 1 / std::sqrt(variance);
    Float8 products[6][8] = {};
    for (int i = 0; i < Patch::kSamples; i += 8) {
      const Float8 window = load8(&kPatchWindow[i]);
      const Float8 value = (load8(&grid.value[i]) - mean) * gain;
      const auto jacobian = warp_jacobian(load8(&grid.by_x[i]) * gain, load8(&grid.by_y[i]) * gain, i);
      store8(&patch.value_[i], window * value);
      store8(&patch.by_x_[i], window * jacobian[0]);
      store8(&patch.by_y_[i], window * jacobian[1]);
      for (int row = 0; row < 6; ++row) {
        const Float8 weighted = window * jacobian[row];
        for (int column = 0; column <= row; ++column) products[row][column] += weighted * jacobian[column];
        products[row][6] += weighted;
        products[row][7] += weighted * value;
      }
    }
    for (int row = 0; row < 6; ++row) {
      patch.along_bias_[row] = sum8(products[row][6]);
      patch.along_gain_[row] = sum8(products[row][7]);
      for (int column = 0; column <= row; ++column) {
        hessian(row, column) = hessian(column, row) = sum8(products[row][column]) -
                                                      patch.along_bias_[row] * patch.along_bias_[column] -
                                                      patch.along_gain_[row] * patch.along_gain_[column];
      }
    }
    return true;
  }

  /// Returns the correlation at a placement, and the cost's gradient there.
  CAIRN_VECTORISED static float compare(const FloatImage& image, const Vec2f& centre, const Mat2f& axes,
                                        const Patch& patch, Patch::Vec6f& gradient) {
    const auto samples = sample_grid<Patch::kSide>(image, centre, axes);
    const auto [mean, variance] = patch_moments(samples);
    if (!(variance > kMinPatchVariance / 4)) return 0;
    Float8 product{};
    Float8 sums[6] = {};
    for (int i = 0; i < Patch::kSamples; i += 8) {
      const Float8 value = load8(&samples[i]) - mean;
      product += value * load8(&patch.value_[i]);
      const auto terms = warp_jacobian(value * load8(&patch.by_x_[i]), value * load8(&patch.by_y_[i]), i);
      for (int row = 0; row < 6; ++row) sums[row] += terms[row];
    }
    const float gain = 1 / std::sqrt(variance);
    const float correlation = sum8(product) * gain;
    for (int row = 0; row < 6; ++row) gradient[row] = sum8(sums[row]) * gain - correlation * patch.along_gain_[row];
    return correlation;
  }
};

std::optional<Patch> Patch::cut(const Pyramid& pyramid, const PatchPlacement& placement) {
  const int level = patch_level(pyramid, placement.step_px());
  const float scale = std::ldexp(1.0F, -level);
  Patch patch;
  Mat6 hessian;
  if (!PatchKernels::cut(pyramid[level], placement.centre * scale, placement.axes * scale, patch, hessian)) return {};
  hessian.diagonal().tail<4>().array() += kAxesStiffness;
  const Eigen::LLT<Mat6> factor(hessian);
  if (factor.info() != Eigen::Success) return {};
  for (int i = 0; i < 6; ++i) patch.inverse_hessian_.col(i) = factor.solve(Vec6::Unit(i)).cast<float>();
  return patch;
}

std::optional<PatchFit> Patch::align(const Pyramid& pyramid, const PatchPlacement& start) const {
  constexpr int kMaxIterations = 12;
  constexpr float kSettledSteps = 0.03F;
  constexpr float kMaxTravelSteps = 4;
  constexpr float kMinCorrelation = 0.2F;
  const int level = patch_level(pyramid, start.step_px());
  const float scale = std::ldexp(1.0F, -level);
  const Mat2f inverse_start = start.axes.inverse();
  PatchFit fit{start};
  auto& [centre, axes] = fit.placement;
  Vec6f previous_step = Vec6f::Zero();
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    Vec6f gradient;
    fit.correlation = PatchKernels::compare(pyramid[level], centre * scale, axes * scale, *this, gradient);
    if (!(fit.correlation > kMinCorrelation)) return {};
    gradient.tail<4>() += kAxesStiffness * Mat2f(inverse_start * axes - Mat2f::Identity()).reshaped();
    Vec6f step = inverse_hessian_ * gradient;
    // Central differences understate sharp edges, so that steps overshoot and swing.
    if (step.head<2>().dot(previous_step.head<2>()) < 0) step *= 0.6F;
    previous_step = step;
    axes = axes * Mat2f(Mat2f::Identity() + Eigen::Map<const Mat2f>(step.data() + 2)).inverse();
    centre -= axes * step.head<2>();
    if (!((inverse_start * (centre - start.centre)).norm() < kMaxTravelSteps)) return {};
    if (step.head<2>().norm() < kSettledSteps && step.tail<4>().norm() < kSettledSteps) {
      constexpr float kIndependentSamples = 20;
      const float residual_variance = std::max(1e-4F, 2 * (1 - fit.correlation));
      const float spread = (inverse_hessian_(0, 0) + inverse_hessian_(1, 1)) / 2;
      fit.sigma_px = fit.placement.step_px() * std::sqrt(residual_variance * spread / kIndependentSamples);
      return fit;
    }
  }
  return {};
}

}  // namespace cairn
