#pragma once

#include <cstdint>

#include "geometry/cameras/lens_model.h"

namespace cairn {

using Mat26 = Eigen::Matrix<double, 2, 6>;

/// Intrinsics. The camera looks along z, with x right and y down; the first pixel's centre is at (0, 0).
struct Camera {
  CameraModel model = CameraModel::kPinhole;
  int width = 0;
  int height = 0;
  double fx = 1;
  double fy = 1;
  double cx = 0;
  double cy = 0;
  LensCoefficients distortion{};

  LensField field() const { return lens_model(model).field; }
  double focal() const { return (fx + fy) / 2; }
  std::size_t pixel_count() const { return static_cast<std::size_t>(width) * height; }

  bool contains(const Vec2& pixel, double margin_px = 0) const {
    return pixel.x() >= margin_px && pixel.y() >= margin_px && pixel.x() <= width - 1 - margin_px &&
           pixel.y() <= height - 1 - margin_px;
  }

  /// The pixel of a point in the camera's frame, and optionally its derivative by the point. Nothing where the model
  /// has no image of it: behind a perspective camera, or past the angle at which the distortion folds back.
  std::optional<Vec2> project(const Vec3& point, Mat23* by_point = nullptr) const;

  /// The unit direction that a pixel sees. A fisheye's may point backwards.
  Vec3 bearing(const Vec2& pixel) const;

  /// Self-calibration's step: log of the focal length, cx, cy, the first two coefficients, log of fy / fx. `further` is
  /// that of the other coefficients.
  Camera stepped(const Vec6& step, const Vec6& further = Vec6::Zero()) const;
  /// The derivatives of a point's pixel by those steps.
  Mat26 pixel_by_step(const Vec3& point, const Vec2& pixel) const;
  Mat26 pixel_by_further_step(const Vec3& point) const;

  bool operator==(const Camera&) const = default;
};

/// An ordinary lens of a model, with the principal point in the middle. `focal_px` is the scale there.
Camera ordinary_camera(CameraModel model, int width, int height, double focal_px);

/// The one that fills an image with the whole sphere.
Camera panorama_camera(int width, int height);

/// The entries of the further step that a model has, as bits.
inline std::uint8_t further_entries(CameraModel model) { return ((1U << distortion_count(model)) - 1) >> 2; }

// The entries of Camera::stepped, as bits.
constexpr std::uint8_t kFocalEntry = 0b000001;
constexpr std::uint8_t kPrincipalPointEntries = 0b000110;
constexpr std::uint8_t kK1Entry = 0b001000;
constexpr std::uint8_t kK2Entry = 0b010000;
constexpr std::uint8_t kAspectEntry = 0b100000;

}  // namespace cairn
