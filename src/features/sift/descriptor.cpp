#include "features/sift/descriptor.h"

#include "base/lanes.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "image/sampling.h"

namespace cairn {
namespace {

constexpr float kFullTurnRad = 2 * std::numbers::pi_v<float>;
constexpr int kDirectionGrid = 16;
constexpr int kDirectionBins = 36;
/// Four cells of four samples, and half a cell more on each side for the outer cells' tent weights.
constexpr int kDescriptorGrid = 20;

const auto kDirectionWindow = grid_window<kDirectionGrid>(2.8F);
const auto kDescriptorWindow = grid_window<kDescriptorGrid>(8);

/// atan2(y, x) as a share of a turn, in [0, 1], to a quarter of a degree; without branches.
inline float turn_share(float x, float y) {
  const float across = std::abs(x);
  const float up = std::abs(y);
  const float ratio = (across < up ? across : up) / ((across < up ? up : across) + 1e-20F);
  float share = ratio * (0.125F + 0.04345F * (1 - ratio));
  share = up > across ? 0.25F - share : share;
  share = x < 0 ? 0.5F - share : share;
  return y < 0 ? 1 - share : share;
}

template <int N>
struct PolarGradients {
  std::array<float, N * N> weight;
  std::array<float, N * N> turn;

  PolarGradients(const GridGradients<N>& grid, const std::array<float, N * N>& window) {
    for (int i = 0; i < N * N; ++i) {
      weight[i] = window[i] * std::sqrt(grid.by_x[i] * grid.by_x[i] + grid.by_y[i] * grid.by_y[i]);
      turn[i] = turn_share(grid.by_x[i], grid.by_y[i]);
    }
  }
};

/// Each gradient's weight, split between its bin and the next. A full turn gives the bin `bins`.
template <int N>
struct BinShares {
  std::array<int, N * N> bin;
  std::array<float, N * N> own;
  std::array<float, N * N> next;

  BinShares(const PolarGradients<N>& gradients, int bins) {
    for (int i = 0; i < N * N; ++i) {
      const float place = gradients.turn[i] * bins;
      bin[i] = static_cast<int>(place);
      next[i] = gradients.weight[i] * (place - bin[i]);
      own[i] = gradients.weight[i] - next[i];
    }
  }
};

using DirectionHistogram = std::array<float, kDirectionBins>;

CAIRN_KERNEL DirectionHistogram direction_histogram(const FloatImage& image, const Vec2f& pixel, float size_px) {
  const PolarGradients<kDirectionGrid> gradients({image, pixel, Mat2f::Identity() * 0.6F * size_px}, kDirectionWindow);
  const BinShares<kDirectionGrid> shares(gradients, kDirectionBins);
  // Neighbours often vote alike, and would wait for each other in a single histogram.
  constexpr int kCopies = 4;
  std::array<std::array<float, kDirectionBins + 2>, kCopies> copies{};
  for (std::size_t i = 0; i < shares.bin.size(); ++i) {
    copies[i % kCopies][shares.bin[i]] += shares.own[i];
    copies[(i + kCopies / 2) % kCopies][shares.bin[i] + 1] += shares.next[i];
  }
  std::array<float, kDirectionBins + 4> ring;  // With two bins repeated at each end.
  float* votes = ring.data() + 2;
  for (int bin = 0; bin < kDirectionBins + 2; ++bin)
    votes[bin] = copies[0][bin] + copies[1][bin] + copies[2][bin] + copies[3][bin];
  for (int bin = 0; bin < 2; ++bin) {
    votes[bin] = votes[kDirectionBins + bin] += votes[bin];
    votes[bin - 2] = votes[kDirectionBins + bin - 2];
  }
  DirectionHistogram smooth;
  for (int bin = 0; bin < kDirectionBins; ++bin) {
    smooth[bin] = votes[bin - 2] + votes[bin + 2] + 3 * (votes[bin - 1] + votes[bin + 1]) + 4 * votes[bin];
  }
  return smooth;
}

/// Shares each of a line's 20 samples between the two nearest of its 4 cells.
inline void pool_cells(const Float8* samples, int stride, Float8* cells, int cell_stride) {
  constexpr std::array<float, 8> kTent{0.125F, 0.375F, 0.625F, 0.875F, 0.875F, 0.625F, 0.375F, 0.125F};
  for (int cell = 0; cell < 4; ++cell) {
    Float8 sum{};
    for (int i = 0; i < 8; ++i) sum += kTent[i] * samples[(4 * cell + i) * stride];
    cells[cell * cell_stride] = sum;
  }
}

/// A histogram of eight directions in each of 4 x 4 cells.
inline std::array<Float8, 16> cell_histograms(const PolarGradients<kDescriptorGrid>& gradients) {
  // A sample's weight is shared between a bin and the next, which these patterns select.
  static constexpr Float8 kOnly[10] = {{1},
                                       {0, 1},
                                       {0, 0, 1},
                                       {0, 0, 0, 1},
                                       {0, 0, 0, 0, 1},
                                       {0, 0, 0, 0, 0, 1},
                                       {0, 0, 0, 0, 0, 0, 1},
                                       {0, 0, 0, 0, 0, 0, 0, 1},
                                       {1},
                                       {0, 1}};
  const BinShares<kDescriptorGrid> shares(gradients, 8);
  Float8 row_cells[kDescriptorGrid * 4];
  for (int row = 0; row < kDescriptorGrid; ++row) {
    Float8 votes[kDescriptorGrid];
#pragma GCC unroll 20
    for (int column = 0; column < kDescriptorGrid; ++column) {
      const int i = row * kDescriptorGrid + column;
      votes[column] = shares.own[i] * kOnly[shares.bin[i]] + shares.next[i] * kOnly[shares.bin[i] + 1];
    }
    pool_cells(votes, 1, row_cells + 4 * row, 1);
  }
  std::array<Float8, 16> cells;
  for (int column = 0; column < 4; ++column) pool_cells(row_cells + column, 4, cells.data() + column, 4);
  return cells;
}

CAIRN_KERNEL Descriptor describe_grid(const FloatImage& image, const Vec2f& pixel, const Mat2f& axes) {
  constexpr float kMaxShareOfLength = 0.2F;  // Limits the weight of single strong edges.
  std::array<Float8, 16> cells = cell_histograms({{image, pixel, axes}, kDescriptorWindow});
  Float8 squares{};
  for (const Float8& cell : cells) squares += cell * cell;
  const Float8 limit = Float8{} + kMaxShareOfLength * std::sqrt(sum8(squares));
  Float8 total{};
  std::array<float, 128> entries;
  for (int cell = 0; cell < 16; ++cell) {
    const Float8 clipped = cells[cell] < limit ? cells[cell] : limit;
    total += clipped;
    store8(&entries[8 * cell], clipped);
  }
  const float scale = square(kDescriptorLength) / (sum8(total) + 1e-9F);
  Descriptor descriptor;
  for (int i = 0; i < 128; ++i)
    descriptor[i] = std::min(127, static_cast<int>(2 * std::sqrt(entries[i] * scale) + 1) / 2);
  return descriptor;
}

CAIRN_KERNEL Vec2f mean_gradient(const FloatImage& image, const Vec2f& pixel, float step_px) {
  const auto samples = sample_grid<kDirectionGrid>(image, pixel, Mat2f::Identity() * step_px);
  Float8 x{};
  Float8 y{};
  for (std::size_t i = 0; i < samples.size(); i += 8) {
    const Float8 weighted = load8(&samples[i]) * load8(&kDirectionWindow[i]);
    x += weighted * load8(&kGrid<kDirectionGrid>.x[i]);
    y += weighted * load8(&kGrid<kDirectionGrid>.y[i]);
  }
  return {sum8(x), sum8(y)};
}

CAIRN_KERNEL int squared_difference(const Descriptor& a, const Descriptor& b) {
  int sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += square<int>(static_cast<std::int16_t>(a[i] - b[i]));
  return sum;
}

}  // namespace

std::vector<float> dominant_directions(const FloatImage& image, const Vec2f& pixel, float size_px) {
  constexpr float kRivalShare = 0.8F;
  const DirectionHistogram votes = vectorised([&] { return direction_histogram(image, pixel, size_px); });
  const float highest = *std::ranges::max_element(votes);
  std::vector<float> angles;
  for (int bin = 0; bin < kDirectionBins; ++bin) {
    const float before = votes[(bin + kDirectionBins - 1) % kDirectionBins];
    const float after = votes[(bin + 1) % kDirectionBins];
    if (votes[bin] < kRivalShare * highest || votes[bin] <= before || votes[bin] < after) continue;
    const float peak = bin + (before - after) / (2 * (before + after - 2 * votes[bin]));
    angles.insert(votes[bin] == highest ? angles.begin() : angles.end(), peak * kFullTurnRad / kDirectionBins);
  }
  angles.resize(std::min<std::size_t>(angles.size(), 2));
  return angles;
}

float brightness_direction(const FloatImage& image, const Vec2f& pixel, float size_px) {
  const Vec2f gradient = vectorised([&] { return mean_gradient(image, pixel, 1.5F * size_px); });
  return std::atan2(gradient.y(), gradient.x());
}

Descriptor describe(const FloatImage& image, const Vec2f& pixel, float size_px, float angle_rad) {
  constexpr float kStepPerSize = 0.75F;  // A cell is three sizes wide.
  return vectorised(
      [&] { return describe_grid(image, pixel, Eigen::Rotation2Df(angle_rad).matrix() * (kStepPerSize * size_px)); });
}

float descriptor_distance(const Descriptor& a, const Descriptor& b) {
  return std::sqrt(static_cast<float>(vectorised([&] { return squared_difference(a, b); }))) / kDescriptorLength;
}

}  // namespace cairn
