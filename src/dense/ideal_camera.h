#pragma once

#include <optional>

#include "base/image.h"
#include "geometry/cameras/camera.h"
#include "image/mask.h"

namespace cairn {

using Vec3f = Eigen::Vector3f;

/// The cheap lens that dense work resamples every image to: a pinhole, or for a fisheye the stereographic projection,
/// which keeps small shapes and sees past 180 degrees. In both, a point is its depth times its pixel's ray.
struct IdealCamera {
  int width = 0;
  int height = 0;
  float focal = 1;
  float cx = 0;
  float cy = 0;
  float bend = 0;  ///< 0 for a pinhole, 1/2 for stereographic.

  /// The z of the ray (x, y, z), whose x and y are a pixel's offset from the centre in focal lengths.
  template <typename Number>
  Number ray_z(const Number& x, const Number& y) const {
    return 1 - bend / 2 * (x * x + y * y);
  }
  Vec3f ray(float column, float row) const {
    const float x = (column - cx) / focal;
    const float y = (row - cy) / focal;
    return {x, y, ray_z(x, y)};
  }
  /// For a pinhole, z.
  float depth_of(const Vec3f& point) const {
    return bend == 0 ? point.z() : (1 - bend) * point.z() + bend * point.norm();
  }
  /// Nothing unless the nearest pixel is in the image.
  std::optional<Vec2f> project(const Vec3f& point) const {
    const float depth = depth_of(point);
    const Vec2f pixel = focal / depth * point.head<2>() + Vec2f(cx, cy);
    const bool inside =
        pixel.x() > -0.5F && pixel.y() > -0.5F && pixel.x() < width - 0.51F && pixel.y() < height - 0.51F;
    return depth > 0 && inside ? std::optional(pixel) : std::nullopt;
  }
  /// Its pixel x is this one's 2 x.
  IdealCamera halved() const { return {(width + 1) / 2, (height + 1) / 2, focal / 2, cx / 2, cy / 2, bend}; }
};

/// The column or row nearest to a coordinate above -1/2.
inline int nearest_index(float coordinate) { return (static_cast<int>(2 * coordinate + 1)) / 2; }

/// Covers all that `lens` sees, as finely as it does at its centre unless that takes more than `max_megapixels`.
IdealCamera ideal_camera_for(const Camera& lens, double max_megapixels);

/// Carries images from a lens to an ideal camera with the same centre. Depths need the same axes too.
class Resampler {
 public:
  Resampler(const Camera& lens, const IdealCamera& ideal, const Quat& lens_from_ideal = Quat::Identity());

  /// Filtered against aliasing. The image's border repeats outwards.
  FloatImage grey(const GreyImage& image) const;
  ColourImage colour(const ColourImage& image) const;
  /// From depths along z to the ideal camera's; zero for none. Depths are not mixed across an edge.
  FloatImage depth(FloatImage depth_z) const;
  /// Whether the lens's image holds that pixel of the ideal one, unmasked.
  bool sees(int x, int y, const GreyImage& mask = {}) const {
    return lens_.contains(sources_.at(x, y).cast<double>(), -0.5) && is_unmasked(mask, sources_.at(x, y));
  }

 private:
  Camera lens_;
  IdealCamera ideal_;
  Image<Vec2f> sources_;
};

/// The depth between pixels: interpolated within one surface, and otherwise the nearest pixel's, which may be zero.
float depth_between(const FloatImage& depth, const Vec2f& pixel);

}  // namespace cairn
