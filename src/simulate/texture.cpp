#include "simulate/texture.h"

#include <algorithm>

#include "base/random.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr double kLargestShapeTexels = 110;  // As radii.
constexpr double kSmallestShapeTexels = 2.5;
constexpr double kShapeSizeRatio = 1.6;
constexpr double kAccentsPerSquareRadius = 0.1;  // The same at every size, so that each distance has its detail.
constexpr double kSpecksPerSquareRadius = 0.04;
constexpr double kAccentFromTexels = 12;  // Smaller shapes mostly lighten or darken what they lie on.
constexpr double kSmallAccentShare = 0.15;
constexpr int kSmallestLevelTexels = 2;
constexpr std::uint32_t kEvenBytes = 0x00ff00ff;
constexpr std::uint32_t kWhiteTexel = 0x00ffffff;

std::uint32_t lit_texel(const Rgb& colour, double light) {
  std::uint32_t texel = 0;
  for (int c = 0; c < 3; ++c) texel |= static_cast<std::uint32_t>(std::min(255.0, colour[c] * light)) << (8 * c);
  return texel;
}

/// A weighted mean of texels, on all their bytes at once. The weights add up to 2^kShift, at most 256.
template <int kShift, std::size_t N>
inline std::uint32_t mean_texel(const std::array<std::uint32_t, N>& texels,
                                const std::array<std::uint32_t, N>& weights) {
  std::uint32_t even = 0x00010001 << (kShift - 1);
  std::uint32_t odd = even;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < N; ++i) {
    even += (texels[i] & kEvenBytes) * weights[i];
    odd += (texels[i] >> 8 & kEvenBytes) * weights[i];
  }
  return (even >> kShift & kEvenBytes) | (odd >> kShift & kEvenBytes) << 8;
}

/// A disc, a rectangle or a triangle.
std::vector<Vec2> random_outline(Random& random, const Vec2& centre, double radius) {
  constexpr int kDiscCorners = 24;
  constexpr std::array kCornerCounts{kDiscCorners, 4, 4, 3};
  const int corners = kCornerCounts[random.below(kCornerCounts.size())];
  const Eigen::Rotation2Dd turn(random.uniform(0, 2 * std::numbers::pi));
  const Mat2 stretch =
      turn * Vec2(1, corners == kDiscCorners ? 1 : random.uniform(0.45, 1)).asDiagonal().toDenseMatrix();
  const Mat2 step = Eigen::Rotation2Dd(2 * std::numbers::pi / corners).matrix();
  Vec2 spoke = Vec2(1, 1).normalized() * radius * (corners == kDiscCorners ? 0.75 : 1.25);
  std::vector<Vec2> outline(corners);
  for (Vec2& corner : outline) {
    corner = centre + stretch * spoke;
    spoke = step * spoke;
  }
  return outline;
}

/// Blends `colour` into a convex outline. `opacity` is out of 256.
void fill_outline(Texels& texels, const std::vector<Vec2>& outline, std::uint32_t colour, std::uint32_t opacity) {
  const auto [highest, lowest] = std::ranges::minmax(outline, {}, [](const Vec2& corner) { return corner.y(); });
  const auto row_from = [&](double y) { return std::clamp(static_cast<int>(y + 1), 0, texels.height); };
  const int top = row_from(highest.y());
  std::vector<std::array<int, 2>> spans(row_from(lowest.y()) - top);
  for (std::size_t i = 0; i < outline.size(); ++i) {
    const Vec2& a = outline[i];
    const Vec2& b = outline[(i + 1) % outline.size()];
    const double slope = (b.x() - a.x()) / (b.y() - a.y());
    for (int y = row_from(std::min(a.y(), b.y())); y < row_from(std::max(a.y(), b.y())); ++y) {
      spans[y - top][b.y() > a.y() ? 1 : 0] = static_cast<int>(a.x() + slope * (y - a.y()) + 1);
    }
  }
  for (int y = 0; y < count_of(spans); ++y) {
    std::uint32_t* row = texels.row(top + y);
    for (int x = std::max(0, spans[y][0]), end = std::min(texels.width, spans[y][1]); x < end; ++x) {
      row[x] = mean_texel<8, 2>({row[x], colour}, {256 - opacity, opacity});
    }
  }
}

/// Filters rows and columns with a binomial kernel of N taps that starts one texel back, keeping every kStride-th
/// texel.
template <int kStride, std::size_t N>
Texels filtered_texels(const Texels& source, const std::array<std::uint32_t, N>& kernel) {
  const auto reduced = [](int size) { return std::max(kSmallestLevelTexels, (size + kStride - 1) / kStride); };
  Texels result(reduced(source.width), reduced(source.height));
  std::vector<std::uint32_t> line(result.width * kStride + N);
  for (int y = 0; y < result.height; ++y) {
    std::array<const std::uint32_t*, N> rows;
    for (int i = 0; i < count_of(rows); ++i)
      rows[i] = source.row(std::clamp(y * kStride + i - 1, 0, source.height - 1));
    std::array<std::uint32_t, N> taps;
    for (int x = 0, width = source.width; x < width; ++x) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < N; ++i) taps[i] = rows[i][x];
      line[x + 1] = mean_texel<N - 1>(taps, kernel);
    }
    line[0] = line[1];
    std::fill(line.begin() + source.width + 1, line.end(), line[source.width]);
    std::uint32_t* out = result.row(y);
    for (int x = 0, width = result.width; x < width; ++x) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < N; ++i) taps[i] = line[x * kStride + i];
      out[x] = mean_texel<N - 1>(taps, kernel);
    }
  }
  return result;
}

}  // namespace

Texture::Texture(Paint paint, const Vec2& size_m, double light, std::uint64_t seed)
    : paint_(std::move(paint)),
      width_(static_cast<int>(size_m.x() / paint_.texel_m) + 1),
      height_(static_cast<int>(size_m.y() / paint_.texel_m) + 1),
      light_(light),
      seed_(seed) {}

std::shared_ptr<const Texture> Texture::plain() const {
  return std::make_shared<Texture>(Paint{paint_.ground, {}, paint_.texel_m}, paint_.texel_m * Vec2(width_, height_),
                                   light_, seed_);
}

const std::vector<Texels>& Texture::levels() const {
  std::call_once(once_, [this] {
    levels_.push_back(filtered_texels<1, 3>(painted(), {1, 2, 1}));
    while (std::max(levels_.back().width, levels_.back().height) > kSmallestLevelTexels) {
      levels_.push_back(filtered_texels<2, 4>(levels_.back(), {1, 3, 3, 1}));
    }
  });
  return levels_;
}

Texels Texture::painted() const {
  Random random(seed_);
  Texels texels(width_, height_);
  std::ranges::fill(texels.pixels, lit_texel(paint_.ground, light_));
  if (paint_.accents.empty()) return texels;
  for (double radius = kLargestShapeTexels; radius >= kSmallestShapeTexels; radius /= kShapeSizeRatio) {
    const bool is_large = radius >= kAccentFromTexels;
    const double expected =
        (is_large ? kAccentsPerSquareRadius : kSpecksPerSquareRadius) * (width_ / radius + 2) * (height_ / radius + 2);
    for (int left = static_cast<int>(expected + random.uniform()); left > 0; --left) {
      const Vec2 centre{random.uniform(-radius, width_ + radius), random.uniform(-radius, height_ + radius)};
      const std::vector<Vec2> outline = random_outline(random, centre, radius * random.uniform(0.8, 1.25));
      if (is_large || random.uniform() < kSmallAccentShare) {
        const Rgb& accent = paint_.accents[random.below(paint_.accents.size())];
        const std::uint32_t colour = lit_texel(accent, light_ * random.uniform(0.85, 1.1));
        fill_outline(texels, outline, colour, 170 + random.below(80));
      } else {
        const std::uint32_t shade = random.below(2) == 0 ? 0 : kWhiteTexel;
        fill_outline(texels, outline, shade, 35 + random.below(70));
      }
    }
  }
  return texels;
}

}  // namespace cairn
