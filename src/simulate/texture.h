#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

/// How a surface is painted: shapes of all sizes, scattered over a ground colour.
struct Paint {
  Rgb ground{};
  std::vector<Rgb> accents;
  double texel_m = 0.005;
};

/// Red in the lowest byte, then green and blue.
using Texels = Image<std::uint32_t>;

/// A seeded picture that never repeats. It is painted when first looked at, as most of a large scene may never be.
class Texture {
 public:
  /// `light` multiplies every colour.
  Texture(Paint paint, const Vec2& size_m, double light, std::uint64_t seed);

  /// The same without its shapes.
  std::shared_ptr<const Texture> plain() const;

  double texel_m() const { return paint_.texel_m; }
  /// The mip-map: each level has half the resolution of the one before, and all share their top left corner.
  /// Thread-safe.
  const std::vector<Texels>& levels() const;

 private:
  Texels painted() const;

  Paint paint_;
  int width_;
  int height_;
  double light_;
  std::uint64_t seed_;
  mutable std::once_flag once_;
  mutable std::vector<Texels> levels_;
};

}  // namespace cairn
