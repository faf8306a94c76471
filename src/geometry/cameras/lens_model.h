#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "geometry/types.h"

namespace cairn {

/// In the order of the table of lens_model.cpp. Maps store these numbers.
enum class CameraModel {
  kPinhole,
  kRadial,            ///< k1 k2
  kRadialTangential,  ///< k1 k2 p1 p2 k3, as in OpenCV
  kKannalaBrandt,     ///< k1 k2 k3 k4 on the angle from the axis, as in OpenCV's fisheye and Kalibr's equidistant
  kRational,          ///< k1 k2 p1 p2 k3 k4 k5 k6, as in OpenCV
  kExtendedUnified,   ///< alpha beta
  kDoubleSphere,      ///< xi alpha
  kEquirectangular,
};

/// How much of the sphere a model can show.
enum class LensField { kPerspective, kFisheye, kPanorama };

constexpr int kMaxLensCoefficients = 8;
/// Entries that a model does not use are zero.
using LensCoefficients = std::array<double, kMaxLensCoefficients>;
using ByLensCoefficients = Eigen::Matrix<double, 2, kMaxLensCoefficients>;

/// A map between the camera's frame and normalised image coordinates: pixels from the principal point, in focal
/// lengths.
struct LensProjection {
  /// Nothing where the model has no image of the point. `by_point` may be null.
  std::optional<Vec2> (*project)(const LensCoefficients&, const Vec3& point, Mat23* by_point);
  /// Of unit length.
  Vec3 (*bearing)(const LensCoefficients&, const Vec2& normalised);
  /// At a point that has an image.
  ByLensCoefficients (*by_coefficients)(const LensCoefficients&, const Vec3& point);
};

// A source file each.
extern const LensProjection kBrownProjection;
extern const LensProjection kKannalaBrandtProjection;
extern const LensProjection kExtendedUnifiedProjection;
extern const LensProjection kDoubleSphereProjection;
extern const LensProjection kEquirectangularProjection;

struct LensModel {
  CameraModel model;
  std::string_view name;
  LensField field;
  const LensProjection* projection;
  int coefficient_count;
  LensCoefficients ordinary{};  ///< Those of a plain lens of its kind, from which an estimate starts.
  LensCoefficients spread{};    ///< How far real lenses lie from those, as standard deviations.
};

std::span<const LensModel> lens_models();
inline const LensModel& lens_model(CameraModel model) { return lens_models()[static_cast<int>(model)]; }

inline std::string_view camera_model_name(CameraModel model) { return lens_model(model).name; }
inline int distortion_count(CameraModel model) { return lens_model(model).coefficient_count; }
std::optional<CameraModel> camera_model_named(std::string_view name);
std::vector<std::string> camera_model_names();

}  // namespace cairn
