#pragma once

#include <algorithm>
#include <vector>

#include "base/statistics.h"
#include "simulate/lanes.h"
#include "simulate/texture.h"

namespace cairn::lanes {

/// Texture coordinates, in texels from the top left corner.
struct Spots {
  Float8 u{};
  Float8 v{};
};

struct TexelPairs {
  Int8 left;
  Int8 right;
};

/// The texel at each index and its neighbour, which come in one load.
inline TexelPairs load_pairs(const std::uint32_t* texels, Int8 index) {
  using Pairs = std::uint64_t __attribute__((vector_size(sizeof(Int8))));
  const auto pair = [&](int lane) {
    std::uint64_t both = 0;
    std::memcpy(&both, texels + static_cast<std::uint32_t>(index[lane]), sizeof both);
    return both;
  };
  const auto a = reinterpret_cast<Float8>(Pairs{pair(0), pair(1), pair(4), pair(5)});
  const auto b = reinterpret_cast<Float8>(Pairs{pair(2), pair(3), pair(6), pair(7)});
  return {reinterpret_cast<Int8>(Float8{a[0], a[2], b[0], b[2], a[4], a[6], b[4], b[6]}),
          reinterpret_cast<Int8>(Float8{a[1], a[3], b[1], b[3], a[5], a[7], b[5], b[7]})};
}

inline Triples bilinear(const Texels& texels, const Spots& spots) {
  constexpr float kShortOfLastCentre = 1.001F;
  const Float8 x = clamp8(spots.u - 0.5F, 0, texels.width - kShortOfLastCentre);
  const Float8 y = clamp8(spots.v - 0.5F, 0, texels.height - kShortOfLastCentre);
  const Int8 column = truncated(x);
  const Int8 row = truncated(y);
  const Int8 index = row * texels.width + column;
  const auto [top_left, top_right] = load_pairs(texels.row(0), index);
  const auto [bottom_left, bottom_right] = load_pairs(texels.row(1), index);
  const auto colours = [](Int8 packed) {
    return Triples{floats_of(packed & 255), floats_of(packed >> 8 & 255), floats_of(packed >> 16)};
  };
  const Float8 right = x - floats_of(column);
  const Float8 down = y - floats_of(row);
  const Float8 both = right * down;
  return colours(top_left) * (1 - right - down + both) + colours(top_right) * (right - both) +
         colours(bottom_left) * (down - both) + colours(bottom_right) * both;
}

/// The mean colour over each pixel's footprint, whose sides are `by_x` and `by_y`: trilinear taps along its longer
/// side, so that slanted surfaces neither flicker nor smear. Lanes that are not `wanted` hold any finite colour.
inline Triples filtered_colours(const std::vector<Texels>& levels, const Spots& centre, const Spots& by_x,
                                const Spots& by_y, Int8 wanted) {
  constexpr float kMaxStretch = 4;
  constexpr float kSharpening = 0.75F;  // The mip-map's kernel and interpolation blur too.
  constexpr float kTapSpacing = 1.7F;   // In widths of the footprint.
  const Float8 x_length2 = by_x.u * by_x.u + by_x.v * by_x.v;
  const Float8 y_length2 = by_y.u * by_y.u + by_y.v * by_y.v;
  const Spots side{x_length2 > y_length2 ? by_x.u : by_y.u, x_length2 > y_length2 ? by_x.v : by_y.v};
  const Float8 length = root8(max8(x_length2, y_length2));
  const Float8 area = by_x.u * by_y.v - by_x.v * by_y.u;
  const Float8 width = max8(max8(max8(area, -area) / length, length / kMaxStretch), all8(1 / kSharpening));
  // Levels blend only over the middle half of the way between them, so that half of all pixels read just one.
  const Float8 exact_level = clamp8(rough_log2(width * kSharpening), 0, count_of(levels) - 1);
  const Float8 whole = floats_of(truncated(exact_level));
  const Float8 level = whole + clamp8(2 * (exact_level - whole) - 0.5F, 0, 1);
  const Float8 stretch = clamp8(length / width, 1, kMaxStretch);
  const Float8 spread = root8(1 - 1 / (stretch * stretch));

  const int taps = static_cast<int>(largest(wanted ? stretch : all8(1)) / kTapSpacing + 0.999F);
  const int finest = static_cast<int>(-largest(wanted ? -level : all8(-count_of(levels))));
  const float coarsest = largest(wanted ? level : all8(0));
  Triples sum;
  for (int l = finest; l < coarsest + 1 && l < count_of(levels); ++l) {
    const Float8 away = level - static_cast<float>(l);
    const Float8 weight = max8(1 - max8(away, -away), all8(0)) * (1.0F / taps);
    const float scale = 1.0F / (1 << l);
    for (int tap = 0; tap < taps; ++tap) {
      const Float8 shift = spread * ((tap + 0.5F) / taps - 0.5F);
      sum = sum +
            bilinear(levels[l], {(centre.u + shift * side.u) * scale, (centre.v + shift * side.v) * scale}) * weight;
    }
  }
  return sum;
}

}  // namespace cairn::lanes
