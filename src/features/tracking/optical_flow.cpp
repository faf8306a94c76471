#include "features/tracking/optical_flow.h"

#include <algorithm>

#include "base/lanes.h"
#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

/// Bilinear samples of a W x H window of whole-pixel steps, whose first sample is at `corner`. The border repeats
/// outwards.
template <int W, int H>
inline void sample_window(const FloatImage& image, const Vec2f& corner, float* out) {
  const int left = static_cast<int>(std::floor(corner.x()));
  const int top = static_cast<int>(std::floor(corner.y()));
  const float right_share = corner.x() - left;
  const float down_share = corner.y() - top;
  const float* source = nullptr;
  int stride = image.width;
  float copy[(W + 1) * (H + 1)];
  if (left >= 0 && top >= 0 && left + W < image.width && top + H < image.height) {
    source = image.row(top) + left;
  } else {
    int columns[W + 1];
    for (int x = 0; x <= W; ++x) columns[x] = std::clamp(left + x, 0, image.width - 1);
    for (int y = 0; y <= H; ++y) {
      const float* row = image.row(std::clamp(top + y, 0, image.height - 1));
      for (int x = 0; x <= W; ++x) copy[y * (W + 1) + x] = row[columns[x]];
    }
    source = copy;
    stride = W + 1;
  }
  for (int group = 0; group < W; group += 8) {
    const int x = std::min(group, W - 8);
    const auto across = [&](int y) {
      const float* line = source + y * stride + x;
      return load8(line) + right_share * (load8(line + 1) - load8(line));
    };
    Float8 above = across(0);
    for (int y = 0; y < H; ++y) {
      const Float8 below = across(y + 1);
      store8(out + y * W + x, above + down_share * (below - above));
      above = below;
    }
  }
}

/// A window to be followed: its values and gradients, each less its mean.
template <int Side>
struct FlowWindow {
  static constexpr int kGroups = Side * Side / 8;
  static constexpr float kCount = Side * Side;
  static constexpr float kReach = (Side - 1) / 2.0F;
  Float8 value[kGroups];
  Float8 by_x[kGroups];
  Float8 by_y[kGroups];
  float mean = 0;
  float energy = 0;
  Vec2f along_gain;
  Mat2f hessian;

  FlowWindow(const FloatImage& image, const Vec2f& centre) {
    constexpr int kWide = Side + 2;
    float wide[kWide * kWide];
    sample_window<kWide, kWide>(image, centre.array() - (kReach + 1), wide);
    Float8 sums[3] = {};
    for (int i = 0; i < kGroups; ++i) {
      const float* at = wide + (8 * i / Side + 1) * kWide + 8 * i % Side + 1;
      sums[0] += value[i] = load8(at);
      sums[1] += by_x[i] = (load8(at + 1) - load8(at - 1)) / 2;
      sums[2] += by_y[i] = (load8(at + kWide) - load8(at - kWide)) / 2;
    }
    mean = sum8(sums[0]) / kCount;
    const Vec2f mean_gradient(sum8(sums[1]) / kCount, sum8(sums[2]) / kCount);
    Float8 products[6] = {};
    for (int i = 0; i < kGroups; ++i) {
      const Float8 v = value[i] -= mean;
      const Float8 x = by_x[i] -= mean_gradient.x();
      const Float8 y = by_y[i] -= mean_gradient.y();
      products[0] += v * v, products[1] += v * x, products[2] += v * y;
      products[3] += x * x, products[4] += x * y, products[5] += y * y;
    }
    energy = sum8(products[0]);
    along_gain = {sum8(products[1]), sum8(products[2])};
    hessian << sum8(products[3]), sum8(products[4]), sum8(products[4]), sum8(products[5]);
  }

  /// Moves `centre` to where the window fits `image`. Returns the correlation there; zero if it is lost.
  float settle(const FloatImage& image, Vec2f& centre, float tolerance_px) const {
    constexpr int kMaxIterations = 8;
    constexpr float kMinEnergy = 0.1F * kCount;
    constexpr float kMaxStepPx = 2;
    if (!(energy > kMinEnergy)) return 0;
    // Damping keeps a window on an edge from sliding along it.
    const Mat2f inverse = Mat2f(hessian + Mat2f::Identity() * (0.01F * hessian.trace() + 1e-3F)).inverse();
    Vec2f previous_step = Vec2f::Zero();
    float correlation = 0;
    for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
      float samples[Side * Side];
      sample_window<Side, Side>(image, centre.array() - kReach, samples);
      Float8 sums[5] = {};
      for (int i = 0; i < kGroups; ++i) {
        const Float8 v = load8(samples + 8 * i) - mean;
        sums[0] += v, sums[1] += v * v, sums[2] += v * value[i], sums[3] += v * by_x[i], sums[4] += v * by_y[i];
      }
      const float seen_energy = sum8(sums[1]) - square(sum8(sums[0])) / kCount;
      if (!(seen_energy > kMinEnergy)) return 0;
      const float gain = std::sqrt(energy / seen_energy);
      correlation = sum8(sums[2]) * gain / energy;
      Vec2f step = inverse * (along_gain - gain * Vec2f(sum8(sums[3]), sum8(sums[4])));
      step *= (step.dot(previous_step) < 0 ? 0.6F : 1) / std::max(1.0F, step.norm() / kMaxStepPx);
      centre += previous_step = step;
      if (step.squaredNorm() < square(tolerance_px)) break;
    }
    return correlation;
  }
};

template <int Side>
CAIRN_KERNEL float follow_on_level(const FloatImage& from, const FloatImage& to, const Vec2f& pixel, Vec2f& found,
                                   float tolerance_px) {
  return FlowWindow<Side>(from, pixel).settle(to, found, tolerance_px);
}

CAIRN_KERNEL void correlate_windows(const FloatImage& from, const Vec2f& pixel, const FloatImage& to,
                                    const std::vector<Vec2f>& places, float* correlations) {
  const FlowWindow<8> window(from, pixel);
  for (const Vec2f& place : places) {
    float samples[64];
    sample_window<8, 8>(to, place.array() - FlowWindow<8>::kReach, samples);
    Float8 sums[3] = {};
    for (int i = 0; i < 8; ++i) {
      const Float8 v = load8(samples + 8 * i) - window.mean;
      sums[0] += v, sums[1] += v * v, sums[2] += v * window.value[i];
    }
    const float energy = std::max(0.0F, sum8(sums[1]) - square(sum8(sums[0])) / 64);
    *correlations++ = sum8(sums[2]) / std::sqrt(energy * window.energy + 1);
  }
}

}  // namespace

Vec2f follow_coarsely(const Pyramid& from, const Pyramid& to, const Vec2f& pixel, Vec2f guess, int top_level) {
  constexpr float kMinCoarseCorrelation = 0.5F;
  for (int level = std::min({top_level, count_of(from) - 1, count_of(to) - 1}); level > 0; --level) {
    const float scale = 1.0F / (1 << level);
    Vec2f found = guess * scale;
    if (vectorised([&] { return follow_on_level<8>(from[level], to[level], pixel * scale, found, 0.15F); }) >
        kMinCoarseCorrelation)
      guess = found / scale;
  }
  return guess;
}

std::optional<Flow> follow_pixel(const Pyramid& from, const Pyramid& to, const Vec2f& pixel, const Vec2f& guess,
                                 int top_level) {
  constexpr float kMarginPx = 4;
  if (!guess.allFinite()) return {};
  Flow flow{follow_coarsely(from, to, pixel, guess, top_level)};
  flow.correlation = vectorised([&] { return follow_on_level<16>(from[0], to[0], pixel, flow.pixel, 0.04F); });
  return is_inside(to[0], flow.pixel, kMarginPx) && flow.correlation > 0 ? std::optional(flow) : std::nullopt;
}

std::vector<float> window_correlations(const FloatImage& from, const Vec2f& pixel, const FloatImage& to,
                                       const std::vector<Vec2f>& places) {
  std::vector<float> correlations(places.size());
  vectorised([&] { correlate_windows(from, pixel, to, places, correlations.data()); });
  return correlations;
}

}  // namespace cairn
