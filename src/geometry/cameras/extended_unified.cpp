// (x, y) / (alpha d + (1 - alpha) z), with d^2 = beta (x^2 + y^2) + z^2 (Khomutenko, Garcia and Martinet, 2016).
#include <algorithm>

#include "geometry/cameras/lens_model.h"

namespace cairn {
namespace {

double ellipsoid_distance(double beta, const Vec3& point) {
  return std::sqrt(beta * point.head<2>().squaredNorm() + point.z() * point.z());
}

std::optional<Vec2> project_unified(const LensCoefficients& k, const Vec3& point, Mat23* by_point) {
  const double alpha = k[0];
  const double beta = k[1];
  const double distance = ellipsoid_distance(beta, point);
  const double divisor = alpha * distance + (1 - alpha) * point.z();
  const bool still_grows = alpha * point.z() + (1 - alpha) * distance > 0;
  if (!(divisor > 0 && still_grows)) return std::nullopt;
  const Vec2 normalised = point.head<2>() / divisor;
  if (by_point != nullptr) {
    const Vec3 divisor_by_point =
        alpha / distance * Vec3(beta * point.x(), beta * point.y(), point.z()) + Vec3(0, 0, 1 - alpha);
    *by_point = (Mat23::Identity() - normalised * divisor_by_point.transpose()) / divisor;
  }
  return normalised;
}

Vec3 unified_bearing(const LensCoefficients& k, const Vec2& normalised) {
  const double alpha = k[0];
  const double r2 = k[1] * normalised.squaredNorm();
  const double root = std::sqrt(std::max(1e-12, 1 - (2 * alpha - 1) * r2));  // The floor is for pixels beyond the rim.
  return Vec3(normalised.x(), normalised.y(), (1 - alpha * alpha * r2) / (alpha * root + 1 - alpha)).normalized();
}

ByLensCoefficients unified_by_coefficients(const LensCoefficients& k, const Vec3& point) {
  const double distance = ellipsoid_distance(k[1], point);
  const double divisor = k[0] * distance + (1 - k[0]) * point.z();
  const Vec2 by_divisor = -point.head<2>() / (divisor * divisor);
  ByLensCoefficients by = ByLensCoefficients::Zero();
  by.col(0) = by_divisor * (distance - point.z());
  by.col(1) = by_divisor * (k[0] * point.head<2>().squaredNorm() / (2 * distance));
  return by;
}

}  // namespace

const LensProjection kExtendedUnifiedProjection{project_unified, unified_bearing, unified_by_coefficients};

}  // namespace cairn
