#include "dense/window_score.h"

#include <algorithm>

#include "base/statistics.h"
#include "base/vectorised.h"
#include "image/filters.h"

namespace cairn {
namespace {

/// Added to a window's sum of squares, so that rounding in a flat one does not correlate.
constexpr float kRoundingEnergy = 0.1F * kWindowSamples;

struct Pixels8 {
  Float8 x;
  Float8 y;
};

/// Where a source sees the points on these reference rays; far outside the image if they are behind it.
inline Pixels8 transfer(const IdealCamera& reference, const MatchSource& source, const Float8& x, const Float8& y,
                        const Float8& inverse_depth) {
  constexpr float kTinyDepth = 1e-9F;
  const Float8 z = reference.ray_z(x, y);
  Float8 p[3];
  for (int i = 0; i < 3; ++i) {
    p[i] = source.rotation(i, 0) * x + source.rotation(i, 1) * y + source.rotation(i, 2) * z +
           source.translation[i] * inverse_depth;
  }
  const IdealCamera& camera = source.image->camera;
  Float8 depth = p[2];
  if (camera.bend > 0) depth += camera.bend * (root8(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]) - p[2]);
  const Float8 scale = camera.focal / (depth > kTinyDepth ? depth : kTinyDepth);
  return {p[0] * scale + camera.cx, p[1] * scale + camera.cy};
}

/// Correlation with the windows around `centre` whose samples lie `across` and `down` apart. Addresses, loads and
/// arithmetic each have a loop of their own: the loads cannot be vectorised, and would stall the rest.
inline Float8 correlate(const ReferenceWindows& windows, const Image<std::uint32_t>& image, const Pixels8& centre,
                        const Pixels8& across, const Pixels8& down) {
  alignas(32) std::int32_t slots[8 * kWindowSamples];
  Pixels8 fractions[kWindowSamples];
  const float last_x = image.width - 1;
  const float last_y = image.height - 1;
  for (int row = -kWindowRadius, i = 0; row <= kWindowRadius; ++row) {
    const Pixels8 middle{centre.x + static_cast<float>(row) * down.x, centre.y + static_cast<float>(row) * down.y};
    for (int column = -kWindowRadius; column <= kWindowRadius; ++column, ++i) {
      const Float8 x = clamp8(middle.x + static_cast<float>(column) * across.x, 0, last_x);
      const Float8 y = clamp8(middle.y + static_cast<float>(column) * across.y, 0, last_y);
      const Int8 left = truncated(x);
      const Int8 top = truncated(y);
      fractions[i] = {x - floats_of(left), y - floats_of(top)};
      const Int8 index = top * image.width + left;
      std::memcpy(slots + 8 * i, &index, sizeof(index));
    }
  }
  const std::uint32_t* const pixels = image.pixels.data();
#pragma GCC unroll 8
  for (std::int32_t& slot : slots) slot = static_cast<std::int32_t>(pixels[slot]);
  Float8 sum{};
  Float8 squares{};
  Float8 products{};
  for (int i = 0; i < kWindowSamples; ++i) {
    Int8 quad;
    std::memcpy(&quad, slots + 8 * i, sizeof(quad));
    const auto level = [&](int byte) { return floats_of((quad >> (8 * byte)) & 255); };
    const Float8 upper = level(0) + fractions[i].x * (level(1) - level(0));
    const Float8 lower = level(2) + fractions[i].x * (level(3) - level(2));
    const Float8 value = upper + fractions[i].y * (lower - upper) - 128;  // Small sums keep their precision.
    sum += value;
    squares += value * value;
    products += value * windows.levels[i];
  }
  return products / root8(squares - sum * sum * (1.0F / kWindowSamples) + kRoundingEnergy);
}

Image<std::uint32_t> quads_of(const FloatImage& grey) {
  GreyImage levels(grey.width, grey.height);
  std::ranges::transform(grey.pixels, levels.pixels.begin(), nearest_index);
  Image<std::uint32_t> quads(grey.width, grey.height);
  for (int y = 0; y < grey.height; ++y) {
    const std::uint8_t* upper = levels.row(y);
    const std::uint8_t* lower = levels.row(std::min(y + 1, grey.height - 1));
    for (int x = 0; x < grey.width; ++x) {
      const int right = std::min(x + 1, grey.width - 1);
      quads.at(x, y) = upper[x] | upper[right] << 8 | lower[x] << 16 | static_cast<std::uint32_t>(lower[right]) << 24;
    }
  }
  return quads;
}

}  // namespace

MatchPyramid match_pyramid(const FloatImage& grey, const IdealCamera& camera) {
  constexpr int kCoarsestPixels = 40'000;
  constexpr float kBlurPx = 0.6F;  // Windows skip pixels, which this brings in.
  MatchPyramid pyramid{{camera, quads_of(blurred(grey, kBlurPx))}};
  for (FloatImage level = grey; count_of(level.pixels) > kCoarsestPixels;) {
    level = halved(level);
    pyramid.push_back({pyramid.back().camera.halved(), quads_of(level)});
  }
  return pyramid;
}

namespace {

CAIRN_KERNEL void load_window_lanes(const MatchImage& image, int x, int y, ReferenceWindows& windows) {
  const IdealCamera& camera = image.camera;
  windows.ray_x = (x - camera.cx + kMatchStepPx * Float8{0, 1, 2, 3, 4, 5, 6, 7}) / camera.focal;
  windows.ray_y = Float8{} + (y - camera.cy) / camera.focal;
  constexpr int kSide = 2 * kWindowRadius + 1;
  float lines[kSide][8 + kSide - 1];
  for (int row = 0; row < kSide; ++row) {
    const std::uint32_t* quads =
        image.quads.row(std::clamp(y + kMatchStepPx * (row - kWindowRadius), 0, camera.height - 1));
    for (int i = 0; i < 8 + kSide - 1; ++i) {
      lines[row][i] = quads[std::clamp(x + kMatchStepPx * (i - kWindowRadius), 0, camera.width - 1)] & 255;
    }
  }
  Float8 sum{};
  for (int i = 0; i < kWindowSamples; ++i) sum += windows.levels[i] = load8(&lines[i / kSide][i % kSide]);
  Float8 energy{};
  for (Float8& level : windows.levels) {
    level -= sum * (1.0F / kWindowSamples);
    energy += level * level;
  }
  windows.contrast = root8(energy / kWindowSamples);
  const Float8 scale = 1 / root8(energy + kRoundingEnergy);
  for (Float8& level : windows.levels) level *= scale;
}

CAIRN_KERNEL void score_window_lanes(const IdealCamera& camera, const ReferenceWindows& windows,
                                     const LocalPlanes& planes, std::span<const MatchSource> sources, float* scores) {
  constexpr float kChanceCorrelation = 0.3F;
  constexpr float kMaxAreaRatio = 6;
  constexpr float kMaxSlope = 10;  // The tangent of the angle between the normal and the ray.
  const float step = kMatchStepPx / camera.focal;
  const Float8& inverse_depth = planes.inverse_depth;
  Float8 total{};
  for (const MatchSource& source : sources) {
    const auto offset = [&](float x, float y) {
      return transfer(camera, source, windows.ray_x + x * step, windows.ray_y + y * step,
                      inverse_depth + kMatchStepPx * (x * planes.by_x + y * planes.by_y));
    };
    const Pixels8 centre = offset(0, 0);
    const Pixels8 right = offset(1, 0);
    const Pixels8 below = offset(0, 1);
    const Pixels8 across{right.x - centre.x, right.y - centre.y};
    const Pixels8 down{below.x - centre.x, below.y - centre.y};
    const Float8 area = (across.x * down.y - across.y * down.x) / (kMatchStepPx * kMatchStepPx);
    const Image<std::uint32_t>& image = source.image->quads;
    const Int8 seen = (centre.x == clamp8(centre.x, 0, image.width - 1.0F)) &
                      (centre.y == clamp8(centre.y, 0, image.height - 1.0F)) & (area > 1 / kMaxAreaRatio) &
                      (area < kMaxAreaRatio);
    if ((seen[0] | seen[1] | seen[2] | seen[3] | seen[4] | seen[5] | seen[6] | seen[7]) == 0) continue;
    const Float8 excess =
        (correlate(windows, image, centre, across, down) - kChanceCorrelation) / (1 - kChanceCorrelation);
    total += (seen & (excess > 0)) ? excess * excess : 0;
  }
  const Float8 slope = camera.focal * root8(planes.by_x * planes.by_x + planes.by_y * planes.by_y);
  store8(scores, slope < kMaxSlope * inverse_depth ? total : 0);
}

}  // namespace

void load_windows(const MatchImage& image, int x, int y, ReferenceWindows& windows) {
  vectorised([&] { load_window_lanes(image, x, y, windows); });
}

void score_windows(const IdealCamera& camera, const ReferenceWindows& windows, const LocalPlanes& planes,
                   std::span<const MatchSource> sources, float* scores) {
  vectorised([&] { score_window_lanes(camera, windows, planes, sources, scores); });
}

}  // namespace cairn
