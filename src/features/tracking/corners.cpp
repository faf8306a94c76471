#include "features/tracking/corners.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "image/filters.h"
#include "image/pixel_grid.h"

namespace cairn {
namespace {

constexpr int kCornerBorderPx = 8;
// In grey levels per pixel, squared. Faint corners may be sensor noise, so only a dim or bare image uses them.
constexpr float kClearStrength = 1.5F;
constexpr float kFaintStrength = 0.35F;

struct Corner {
  Vec2f pixel;
  float strength;
};

/// The products of Sobel gradients along the row `line`.
CAIRN_KERNEL void gradient_products(const float* __restrict line, int width, float* __restrict xx, float* __restrict xy,
                                    float* __restrict yy) {
  const float* above = line - width;
  const float* below = line + width;
  for (int x = 1; x < width - 1; ++x) {
    const float dx = (above[x + 1] - above[x - 1] + 2 * (line[x + 1] - line[x - 1]) + below[x + 1] - below[x - 1]) / 8;
    const float dy = (below[x - 1] - above[x - 1] + 2 * (below[x] - above[x]) + below[x + 1] - above[x + 1]) / 8;
    xx[x] = dx * dx;
    xy[x] = dx * dy;
    yy[x] = dy * dy;
  }
}

/// The structure tensor's smaller eigenvalue, written over xx; zero on an edge.
CAIRN_KERNEL void smaller_eigenvalues(float* __restrict xx, const float* __restrict xy, const float* __restrict yy,
                                      int count) {
  // The steps of a sharp, straight edge reach about a hundredth, and would slide along it. A corner of 15 degrees has
  // more.
  constexpr float kLeastRatio = 0.017F;
  for (int i = 0; i < count; ++i) {
    const float sum = xx[i] + yy[i];
    const float smaller = sum / 2 - std::sqrt(square(xx[i] - yy[i]) / 4 + xy[i] * xy[i]);
    xx[i] = smaller > kLeastRatio * sum ? smaller : 0;
  }
}

/// Corner strength on every second row and column, from the row `top` on. The window is wide enough for that.
FloatImage corner_strengths(const FloatImage& image, int top, int rows) {
  constexpr float kWindowSigma = 0.56F;  // With the halving's own blur, 1.5 pixels of the image.
  std::array<FloatImage, 3> tensor;
  for (FloatImage& entry : tensor) entry = unwritten_image(image.width, rows);
  for (int y = 0; y < rows; ++y) {
    const std::array products{append_row(tensor[0]), append_row(tensor[1]), append_row(tensor[2])};
    vectorised([&] { gradient_products(image.row(top + y), image.width, products[0], products[1], products[2]); });
  }
  for (FloatImage& entry : tensor) entry = blurred(halved(entry), kWindowSigma);
  vectorised(
      [&] { smaller_eigenvalues(tensor[0].row(0), tensor[1].row(0), tensor[2].row(0), count_of(tensor[0].pixels)); });
  return std::move(tensor[0]);
}

/// The local maxima of corner strength in rows [top, bottom). Bands are small enough to stay in the cache.
std::vector<Corner> corners_in_band(const FloatImage& image, int top, int bottom) {
  constexpr int kMargin = kCornerBorderPx - 2;
  const FloatImage strengths = corner_strengths(image, top - kMargin, bottom - top + 2 * kMargin);
  std::vector<Corner> corners;
  std::vector<std::uint8_t> is_peak(strengths.width);
  for (int y = top; y < bottom; y += 2) {
    const float* line = strengths.row((y - top + kMargin) / 2);
    const float* above = line - strengths.width;
    const float* below = line + strengths.width;
    std::uint8_t* __restrict marks = is_peak.data();
    for (int x = kCornerBorderPx / 2, end = strengths.width - kCornerBorderPx / 2; x < end; ++x) {
      const float s = line[x];
      marks[x] = (s > kFaintStrength) & (s > line[x - 1]) & (s >= line[x + 1]) & (s > above[x]) & (s >= below[x]);
    }
    const std::string_view row(reinterpret_cast<const char*>(marks), is_peak.size());
    for (std::size_t x = row.find('\1'); x != std::string_view::npos; x = row.find('\1', x + 1)) {
      const float s = line[x];
      if (s < std::max({above[x - 1], above[x + 1], below[x - 1], below[x + 1]})) continue;
      const auto peak = [&](float before, float after) { return (before - after) / (before + after - 2 * s); };
      corners.push_back({{2 * x + peak(line[x - 1], line[x + 1]), y + peak(above[x], below[x])}, s});
    }
  }
  return corners;
}

}  // namespace

std::vector<Vec2f> detect_corners(const FloatImage& image, std::span<const Vec2f> taken, int count, float spacing_px,
                                  const CornerFilter& is_allowed) {
  constexpr int kBandRows = 64;
  const int rows = image.height - 2 * kCornerBorderPx;
  if (rows <= 0 || count <= 0) return {};
  PixelGrid occupied(image.width, image.height, 2 * spacing_px);
  for (const Vec2f& pixel : taken) occupied.add(pixel);
  const auto bands = parallel_map((rows + kBandRows - 1) / kBandRows, [&](int band) {
    const int top = kCornerBorderPx + band * kBandRows;
    std::vector<Corner> found = corners_in_band(image, top, std::min(top + kBandRows, kCornerBorderPx + rows));
    std::erase_if(found, [&](const Corner& corner) {
      return occupied.any_near(corner.pixel, spacing_px) || (is_allowed && !is_allowed(corner.pixel));
    });
    return found;
  });
  std::vector<Corner> corners;
  for (const std::vector<Corner>& band : bands) corners.insert(corners.end(), band.begin(), band.end());
  std::ranges::stable_sort(corners, std::greater(), &Corner::strength);
  // Wide spacings go first, so that bare regions get their corners before textured ones fill up.
  std::vector<Vec2f> chosen;
  const auto choose = [&](float min_strength, float min_spacing_px, int limit) {
    for (const Corner& corner : corners) {
      if (count_of(chosen) >= limit || corner.strength < min_strength) break;
      if (occupied.any_near(corner.pixel, min_spacing_px)) continue;
      occupied.add(corner.pixel);
      chosen.push_back(corner.pixel);
    }
  };
  for (const float factor : {2.5F, 1.5F, 1.0F}) choose(kClearStrength, factor * spacing_px, count);
  choose(kFaintStrength, 1.5F * spacing_px, (count + count_of(taken)) / 3 - count_of(taken));
  return chosen;
}

}  // namespace cairn
