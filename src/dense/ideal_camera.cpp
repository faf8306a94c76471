#include "dense/ideal_camera.h"

#include <algorithm>

#include "geometry/cameras/lens_fit.h"
#include "image/filters.h"

namespace cairn {
namespace {

/// The box around the x and y of the ideal rays that a lens sees.
Eigen::AlignedBox2d field_of(const Camera& lens, double bend) {
  constexpr int kSteps = 64;
  const double max_angle_rad = to_radians(bend > 0 ? 100 : 70);
  Eigen::AlignedBox2d field(Vec2::Zero());
  for (const auto& [pixel, bearing] : sample_lens(lens, kSteps)) {
    if (bearing.z() >= std::cos(max_angle_rad)) field.extend(bearing.head<2>() / ((1 - bend) * bearing.z() + bend));
  }
  return field;
}

/// The four pixels around a place, which is moved into the image first.
struct PixelSquare {
  PixelSquare(int width, int height, const Vec2f& pixel) {
    const float x = std::clamp(pixel.x(), 0.0F, width - 1.0F);
    const float y = std::clamp(pixel.y(), 0.0F, height - 1.0F);
    left = static_cast<int>(x);
    top = static_cast<int>(y);
    right = std::min(left + 1, width - 1);
    bottom = std::min(top + 1, height - 1);
    across = x - left;
    down = y - top;
  }
  template <typename Pixel>
  std::array<Pixel, 4> of(const Image<Pixel>& image) const {
    return {image.at(left, top), image.at(right, top), image.at(left, bottom), image.at(right, bottom)};
  }
  float blend(const std::array<float, 4>& v) const {
    return (1 - down) * (v[0] + across * (v[1] - v[0])) + down * (v[2] + across * (v[3] - v[2]));
  }

  int left, top, right, bottom;
  float across, down;
};

}  // namespace

IdealCamera ideal_camera_for(const Camera& lens, double max_megapixels) {
  const float bend = lens.field() == LensField::kPerspective ? 0 : 0.5F;
  const Eigen::AlignedBox2d field = field_of(lens, bend);
  const double focal = std::min(lens.focal(), std::sqrt(1e6 * max_megapixels / field.volume()));
  const Vec2 last = (focal * field.sizes()).array().round();
  const Vec2f centre = (-focal * field.min()).cast<float>();
  return {static_cast<int>(last.x()) + 1,
          static_cast<int>(last.y()) + 1,
          static_cast<float>(focal),
          centre.x(),
          centre.y(),
          bend};
}

Resampler::Resampler(const Camera& lens, const IdealCamera& ideal, const Quat& lens_from_ideal)
    : lens_(lens), ideal_(ideal), sources_(ideal.width, ideal.height) {
  for (int y = 0; y < ideal.height; ++y) {
    for (int x = 0; x < ideal.width; ++x) {
      sources_.at(x, y) =
          lens.project(lens_from_ideal * ideal.ray(x, y).cast<double>()).value_or(Vec2(-1, -1)).cast<float>();
    }
  }
}

FloatImage Resampler::grey(const GreyImage& image) const {
  constexpr double kMaxShrink = 1.5;  // What interpolation alone does without much aliasing.
  const double shrink = lens_.focal() / ideal_.focal;
  float scale = shrink > kMaxShrink ? 0.5F : 1;
  FloatImage source = scale < 1 ? halved(image) : to_float(image);
  for (; shrink * scale > kMaxShrink; scale /= 2) source = halved(source);
  FloatImage result(ideal_.width, ideal_.height);
  std::ranges::transform(sources_.pixels, result.pixels.begin(), [&](const Vec2f& pixel) {
    const PixelSquare around(source.width, source.height, scale * pixel);
    return around.blend(around.of(source));
  });
  return result;
}

ColourImage Resampler::colour(const ColourImage& image) const {
  ColourImage result(ideal_.width, ideal_.height);
  std::ranges::transform(sources_.pixels, result.pixels.begin(), [&](const Vec2f& pixel) {
    const PixelSquare around(image.width, image.height, pixel);
    const std::array<Rgb, 4> corners = around.of(image);
    Rgb mixed;
    for (int c = 0; c < 3; ++c) {
      const auto level = [&](int corner) { return static_cast<float>(corners[corner][c]); };
      mixed[c] = nearest_index(around.blend({level(0), level(1), level(2), level(3)}));
    }
    return mixed;
  });
  return result;
}

FloatImage Resampler::depth(FloatImage depth_z) const {
  // Converted before it is interpolated: towards a fisheye's side, z changes by a large share from pixel to pixel.
  for (int y = 0; y < depth_z.height && ideal_.bend > 0; ++y) {
    for (int x = 0; x < depth_z.width; ++x) {
      const Vec3f bearing = lens_.bearing(Vec2(x, y)).cast<float>();
      depth_z.at(x, y) *= bearing.z() > 0 ? ideal_.depth_of(bearing) / bearing.z() : 0;
    }
  }
  FloatImage result(ideal_.width, ideal_.height);
  for (int y = 0; y < result.height; ++y) {
    for (int x = 0; x < result.width; ++x) {
      if (sees(x, y)) result.at(x, y) = depth_between(depth_z, sources_.at(x, y));
    }
  }
  return result;
}

float depth_between(const FloatImage& depth, const Vec2f& pixel) {
  constexpr float kMaxRatio = 1.05F;
  const PixelSquare around(depth.width, depth.height, pixel);
  const std::array<float, 4> v = around.of(depth);
  const float least = std::min(std::min(v[0], v[1]), std::min(v[2], v[3]));
  const float most = std::max(std::max(v[0], v[1]), std::max(v[2], v[3]));
  if (most <= kMaxRatio * least) return around.blend(v);
  return v[(around.across > 0.5F ? 1 : 0) + (around.down > 0.5F ? 2 : 0)];
}

}  // namespace cairn
