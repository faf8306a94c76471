#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "geometry/types.h"

namespace cairn {

enum class CameraModel {
  kPinhole,
  kRadial,            ///< distortion: k1 k2
  kRadialTangential,  ///< distortion: k1 k2 p1 p2 k3, as in OpenCV
  kKannalaBrandt,     ///< distortion: k1 k2 k3 k4 on the angle from the axis, as in OpenCV's fisheye and Kalibr's
                      ///< equidistant
};

/// "pinhole", "radial", "opencv", "kannala-brandt".
std::string_view camera_model_name(CameraModel model);
std::optional<CameraModel> camera_model_named(std::string_view name);
int distortion_count(CameraModel model);

/// Intrinsics. The camera looks along z, with x right and y down; the first pixel's centre is at (0, 0).
struct Camera {
  CameraModel model = CameraModel::kPinhole;
  int width = 0;
  int height = 0;
  double fx = 1;
  double fy = 1;
  double cx = 0;
  double cy = 0;
  std::array<double, 5> distortion{};  ///< Entries that the model does not use are zero.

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

  /// Self-calibration's step: log of the focal length, cx, cy, k1, k2, log of fy / fx.
  Camera stepped(const Vec6& step) const;
  /// The derivative of a point's pixel by that step.
  Eigen::Matrix<double, 2, 6> pixel_by_step(const Vec3& point, const Vec2& pixel) const;

  bool operator==(const Camera&) const = default;
};

// The entries of Camera::stepped, as bits.
constexpr std::uint8_t kFocalEntry = 0b000001;
constexpr std::uint8_t kPrincipalPointEntries = 0b000110;
constexpr std::uint8_t kK1Entry = 0b001000;
constexpr std::uint8_t kK2Entry = 0b010000;
constexpr std::uint8_t kAspectEntry = 0b100000;

}  // namespace cairn
