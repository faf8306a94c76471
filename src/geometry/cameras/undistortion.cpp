#include "geometry/cameras/undistortion.h"

#include <algorithm>

#include "base/parallel.h"

namespace cairn {
namespace {

/// Catmull-Rom weights of the four samples around a position `t` past the second.
Eigen::Vector4f cubic_weights(float t) {
  return 0.5F *
         Eigen::Vector4f(((2 - t) * t - 1) * t, (3 * t - 5) * t * t + 2, ((4 - 3 * t) * t + 1) * t, (t - 1) * t * t);
}

Rgb sample_colour_bicubic(const ColourImage& image, const Vec2& pixel) {
  const Eigen::Vector2i corner = pixel.array().floor().cast<int>();
  const Eigen::Vector4f across = cubic_weights(static_cast<float>(pixel.x() - corner.x()));
  const Eigen::Vector4f down = cubic_weights(static_cast<float>(pixel.y() - corner.y()));
  Eigen::Array3f sum = Eigen::Array3f::Zero();
  for (int j = 0; j < 4; ++j) {
    const Rgb* row = image.row(std::clamp(corner.y() + j - 1, 0, image.height - 1));
    for (int i = 0; i < 4; ++i) {
      const Rgb& colour = row[std::clamp(corner.x() + i - 1, 0, image.width - 1)];
      sum += across[i] * down[j] * Eigen::Array3f(colour[0], colour[1], colour[2]);
    }
  }
  const auto level = [&](int channel) {
    return static_cast<std::uint8_t>(std::clamp(sum[channel] + 0.5F, 0.0F, 255.0F));
  };
  return {level(0), level(1), level(2)};
}

}  // namespace

std::optional<Camera> centred_pinhole_within(const Camera& camera) {
  constexpr double kMaxGrowth = 1.5;
  constexpr double kRoundingPx = 1e-6;
  if (!camera.contains({camera.cx, camera.cy}, 1)) return std::nullopt;
  const Vec2 last(camera.width - 1, camera.height - 1);
  const Vec2 focal(camera.fx, camera.fy);
  Vec2 half = kMaxGrowth / 2 * last;
  for (int axis = 0; axis < 2; ++axis) {
    for (int along = 0; along <= last[1 - axis]; ++along) {
      for (const double edge : {0.0, last[axis]}) {
        const Vec2 pixel = axis == 0 ? Vec2(edge, along) : Vec2(along, edge);
        const Vec3 bearing = camera.bearing(pixel);
        const std::optional<Vec2> back = camera.project(bearing);
        if (bearing.z() <= 0 || !back || (*back - pixel).norm() > 1) continue;
        half[axis] = std::min(half[axis], std::abs(focal[axis] * bearing[axis] / bearing.z()));
      }
    }
  }
  const Eigen::Vector2i size = (2 * half.array() + 1 + kRoundingPx).cast<int>();
  return Camera{CameraModel::kPinhole, size.x(), size.y(), camera.fx, camera.fy, (size.x() - 1) / 2.0,
                (size.y() - 1) / 2.0};
}

ColourImage resample_view(const ColourImage& image, const Camera& source, const Camera& target,
                          const Quat& target_from_source) {
  constexpr double kHalfPixel = 0.5;
  constexpr std::size_t kRowsPerChunk = 32;
  const Mat3 source_from_target = target_from_source.conjugate().toRotationMatrix();
  ColourImage seen(target.width, target.height);
  const auto fill_row = [&](int y) {
    for (int x = 0; x < seen.width; ++x) {
      const std::optional<Vec2> pixel = source.project(source_from_target * target.bearing(Vec2(x, y)));
      if (pixel && source.contains(*pixel, -kHalfPixel)) seen.at(x, y) = sample_colour_bicubic(image, *pixel);
    }
  };
  parallel_for(seen.height, fill_row, kRowsPerChunk);
  return seen;
}

}  // namespace cairn
