#include "features/tracking/patch.h"

#include <Eigen/LU>
#include <utility>

#include "base/lanes.h"
#include "base/statistics.h"
#include "image/sampling.h"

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
template <typename L>
std::pair<float, float> patch_moments(const std::array<float, Patch::kSamples>& samples) {
  const float middle = samples[Patch::kSamples / 2];  // Subtracted first, for precision.
  typename L::Floats sum{};
  typename L::Floats squares{};
  for (int i = 0; i < Patch::kSamples; i += L::kCount) {
    const auto value = L::load(&samples[i]) - middle;
    sum += L::load(&kPatchWindow[i]) * value;
    squares += L::load(&kPatchWindow[i]) * value * value;
  }
  return {middle + L::sum(sum), L::sum(squares) - square(L::sum(sum))};
}

/// The derivatives of a few samples by the shift and by the four entries of the axes.
template <typename L>
std::array<typename L::Floats, 6> warp_jacobian(const typename L::Floats& by_x, const typename L::Floats& by_y,
                                                int first) {
  const auto x = L::load(&kGrid<Patch::kSide>.x[first]);
  const auto y = L::load(&kGrid<Patch::kSide>.y[first]);
  return {by_x, by_y, by_x * x, by_y * x, by_x * y, by_y * y};
}

/// Gauss-Jordan elimination in place. False if the matrix is not positive definite.
bool invert_definite(Mat6& matrix) {
  for (int i = 0; i < 6; ++i) {
    const double pivot = std::exchange(matrix(i, i), 1);
    if (!(pivot > 0)) return false;
    matrix.col(i) *= 1 / pivot;
    for (int j = 0; j < 6; ++j) {
      if (j != i) matrix.col(j) -= std::exchange(matrix(i, j), 0) * matrix.col(i);
    }
  }
  return true;
}

}  // namespace

struct PatchKernels {
  /// Fills in all but the inverse Hessian, and returns the Hessian through `hessian`.
  template <typename L>
  static bool cut(const FloatImage& image, const Vec2f& centre, const Mat2f& axes, Patch& patch, Mat6& hessian) {
    const GridGradients<Patch::kSide> grid(image, centre, axes);
    const auto [mean, variance] = patch_moments<L>(grid.value);
    if (!(variance > kMinPatchVariance)) return false;
    const float gain = 1 / std::sqrt(variance);
    typename L::Floats products[6][8] = {};
    for (int i = 0; i < Patch::kSamples; i += L::kCount) {
      const auto window = L::load(&kPatchWindow[i]);
      const auto value = (L::load(&grid.value[i]) - mean) * gain;
      const auto jacobian = warp_jacobian<L>(L::load(&grid.by_x[i]) * gain, L::load(&grid.by_y[i]) * gain, i);
      L::store(&patch.value_[i], window * value);
      L::store(&patch.by_x_[i], window * jacobian[0]);
      L::store(&patch.by_y_[i], window * jacobian[1]);
      for (int row = 0; row < 6; ++row) {
        const auto weighted = window * jacobian[row];
        for (int column = 0; column <= row; ++column) products[row][column] += weighted * jacobian[column];
        products[row][6] += weighted;
        products[row][7] += weighted * value;
      }
    }
    for (int row = 0; row < 6; ++row) {
      patch.along_bias_[row] = L::sum(products[row][6]);
      patch.along_gain_[row] = L::sum(products[row][7]);
      for (int column = 0; column <= row; ++column) {
        hessian(row, column) = hessian(column, row) = L::sum(products[row][column]) -
                                                      patch.along_bias_[row] * patch.along_bias_[column] -
                                                      patch.along_gain_[row] * patch.along_gain_[column];
      }
    }
    return true;
  }

  /// Returns the correlation at a placement, and the cost's gradient there.
  template <typename L>
  static float compare(const FloatImage& image, const Vec2f& centre, const Mat2f& axes, const Patch& patch,
                       Patch::Vec6f& gradient) {
    const auto samples = sample_grid<Patch::kSide>(image, centre, axes);
    const auto [mean, variance] = patch_moments<L>(samples);
    if (!(variance > kMinPatchVariance / 4)) return 0;
    typename L::Floats product{};
    typename L::Floats sums[6] = {};
    for (int i = 0; i < Patch::kSamples; i += L::kCount) {
      const auto value = L::load(&samples[i]) - mean;
      product += value * L::load(&patch.value_[i]);
      const auto terms = warp_jacobian<L>(value * L::load(&patch.by_x_[i]), value * L::load(&patch.by_y_[i]), i);
      for (int row = 0; row < 6; ++row) sums[row] += terms[row];
    }
    const float gain = 1 / std::sqrt(variance);
    const float correlation = L::sum(product) * gain;
    for (int row = 0; row < 6; ++row) gradient[row] = L::sum(sums[row]) * gain - correlation * patch.along_gain_[row];
    return correlation;
  }
};

std::optional<Patch> Patch::cut(const Pyramid& pyramid, const PatchPlacement& placement) {
  const int level = patch_level(pyramid, placement.step_px());
  const float scale = 1.0F / (1 << level);
  Patch patch;
  Mat6 hessian;
  bool has_texture = false;
  on_widest_lanes([&]<typename L>(L /*lanes*/) {
    has_texture =
        PatchKernels::cut<L>(pyramid[level], placement.centre * scale, placement.axes * scale, patch, hessian);
  });
  if (!has_texture) return {};
  hessian.diagonal().tail<4>().array() += kAxesStiffness;
  if (!invert_definite(hessian)) return {};
  patch.inverse_hessian_ = hessian.cast<float>();
  return patch;
}

std::optional<PatchFit> Patch::align(const Pyramid& pyramid, const PatchPlacement& start, int max_iterations) const {
  constexpr float kSettledSteps = 0.03F;
  constexpr float kMaxTravelSteps = 4;
  constexpr float kMinCorrelation = 0.2F;
  const int level = patch_level(pyramid, start.step_px());
  const float scale = 1.0F / (1 << level);
  const Mat2f inverse_start = start.axes.inverse();
  PatchFit fit{start};
  auto& [centre, axes] = fit.placement;
  Vec6f previous_step = Vec6f::Zero();
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    Vec6f gradient;
    on_widest_lanes([&]<typename L>(L /*lanes*/) {
      fit.correlation = PatchKernels::compare<L>(pyramid[level], fit.placement.centre * scale,
                                                 fit.placement.axes * scale, *this, gradient);
    });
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
